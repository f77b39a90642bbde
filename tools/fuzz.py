"""Fuzz a parser with atheris: `python tools/fuzz.py table|ss3|iscam [libFuzzer's options]`.

An input stands for one file of a small model in `tests/fixtures`: its first byte says which, and the rest is the text.
Reading must give a model, or an `InputError` that names a file and a cause. The first input that gives anything else,
or that takes over 20 s, stops the run and is saved in the current folder. Give its path as an option to run it again.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import atheris

import simest.estimation.production  # noqa: F401  What is imported first runs at full speed, and guides nothing.
from simest.errors import InputError

with atheris.instrument_imports(include=["simest"]):
    from simest.formats.loading import load_model

FIXTURES = Path(__file__).parents[1] / "tests" / "fixtures"
MODELS = {"table": "native_small", "ss3": "ss3_small", "iscam": "iscam_small"}
PARAMETERS = {"table": "parameters.csv", "ss3": "ss3.par", "iscam": "iscam_small.par"}
DEFAULTS = ["-max_total_time=600", "-timeout=20", "-keep_seed=1"]  # the seeds cover the same code, and all must stay
WORDS = [  # that random bytes would seldom spell
    *("year", "Yr", "age", "bin", "fleet", "sex", "value", "count", "sd", "use", "note", "first_year", "X1", "f1"),
    *("Total", "Source: ", "TRUE", "NA", "%", "#", ";", "1.250", "1 250", "5+", "-9999", "999", "1e300", "1e-300"),
]


def prepare(parser: str, folder: Path) -> list[Path]:
    """Copy the model and a file of its parameters, and return the files to fuzz."""
    shutil.copytree(FIXTURES / MODELS[parser], folder)
    if parser == "table":
        (folder / PARAMETERS[parser]).write_text("name,value\nmortality.rate,0.35\nrecruitment.log_r0,9\n")
    elif parser == "iscam":
        shutil.copy(FIXTURES / PARAMETERS[parser], folder)
    return [path for path in sorted(folder.iterdir()) if path.suffix != ".toml"]


def read_with(path: Path, content: bytes, parameters: str) -> None:
    original = path.read_bytes()
    path.write_bytes(content)
    try:
        load_model(path.parent, path if path.name == parameters else None)
    except InputError as error:
        assert all(problem.file and problem.cause for problem in error.problems), error
    finally:
        path.write_bytes(original)


def fuzz(parser: str, options: list[str], scratch: Path) -> None:
    files, corpus, words = prepare(parser, scratch / "model"), scratch / "corpus", scratch / "words"
    corpus.mkdir()
    for number, path in enumerate(files):
        (corpus / path.name).write_bytes(bytes([number]) + path.read_bytes())
    words.write_text("".join(f'"{word}"\n' for word in WORDS))

    def try_input(content: bytes) -> None:
        if content:
            read_with(files[content[0] % len(files)], content[1:], PARAMETERS[parser])

    inputs = [] if any(not option.startswith("-") for option in options) else [str(corpus)]
    atheris.Setup([sys.argv[0], *DEFAULTS, f"-dict={words}", *options, *inputs], try_input)
    atheris.Fuzz()


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in MODELS:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        fuzz(sys.argv[1], sys.argv[2:], Path(scratch))
