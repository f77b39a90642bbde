"""Whatever is done to a model's files, the outcome is a model that the kernels can evaluate, or a clear refusal."""

import faulthandler
import re
import shutil
import sys

import numpy as np
import pytest
from folders import FIXTURES
from hypothesis import given, settings
from hypothesis import strategies as st

import simest
from simest.model.objective import Objective

FORMATS = [  # a folder in `fixtures/` for each
    "iscam_current",
    "iscam_small",
    "native_small",
    "ss3_small",
]
WORDS = [b"", b"0", b"1", b"2", b"3", b"-1", b"-9999", b"999", b"0.5", b"2004", b"1e9", b"1e300", b"1e-300", b"nan"]
WORDS += [b"NA", b"x", b'"', b"#", b",", b"\n", b"\0", b"\xff", "é".encode(), b"9" * 5000]
WORD, LINE, BYTE = rb"(?m)#.*|([^\s,=\[\]{}#]+)", rb"(.*\n)", rb"(?s)(.)"  # a word in a comment changes nothing


def mutated(content, chance):
    def span(pattern):
        return chance.choice([match.span(1) for match in re.finditer(pattern, content) if match[1]] or [(0, 0)])

    how = chance.choice(["word"] * 4 + ["copy a word", "drop a line", "repeat a line", "move a line", "byte", "cut"])
    start, end = span(WORD if "word" in how else LINE if "line" in how else BYTE)
    new = {
        "word": chance.choice(WORDS),
        "copy a word": content[slice(*span(WORD))],
        "repeat a line": 2 * content[start:end],
        "move a line": content[slice(*span(LINE))],
        "byte": bytes([chance.randrange(256)]),
    }
    return content[:start] + (b"" if how == "cut" else new.get(how, b"") + content[end:])


def outcome(folder):
    """Extreme values may make the objective infinite, which a fit reports. Any other exception fails the test."""
    try:
        with np.errstate(all="ignore"):
            objective = Objective(simest.read_model(folder))
            start = objective.table.start[objective.table.estimated]
            assert objective(start)[1].shape == start.shape
    except simest.InputError as error:
        assert all(str(folder) in str(problem) and problem.cause for problem in error.problems)
        return "refusal"
    return "model"


@pytest.fixture
def watchdog():
    """A hang, even inside a kernel, ends the tests with a traceback."""
    faulthandler.dump_traceback_later(600, exit=True, file=sys.__stderr__)
    yield
    faulthandler.cancel_dump_traceback_later()


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMATS)
def test_mutated_files_give_a_model_or_a_refusal(name, tmp_path, watchdog):
    folder, outcomes = shutil.copytree(FIXTURES / name, tmp_path / name), []
    originals = {path: path.read_bytes() for path in sorted(folder.iterdir())}

    @settings(max_examples=150)
    @given(st.randoms(use_true_random=True))
    def mutate_and_read(chance):
        contents = dict(originals)
        for path in chance.choices(list(contents), list(map(len, contents.values())), k=chance.choice([1, 1, 2, 3])):
            contents[path] = mutated(contents[path], chance)
        for path, content in contents.items():
            path.write_bytes(content)
        outcomes.append(outcome(folder))

    mutate_and_read()
    assert min(map(outcomes.count, ("model", "refusal"))) >= 5
