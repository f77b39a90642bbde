"""How long Stock Synthesis and iSCAM take. `SS3_EXE` and `ISCAM_EXE` name the programs."""

import os
import re
import resource
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

SS3, ISCAM = (Path(path).resolve() if (path := os.environ.get(name)) else None for name in ("SS3_EXE", "ISCAM_EXE"))

# Places among the lines of starter.ss, for a model without a custom report.
_FROM_PAR, _DISPLAY, _REPORT, _CHECKUP, _TRACE, _CUMULATIVE, _NEW_FILES = 2, 3, 4, 5, 6, 7, 10
_QUIET = dict.fromkeys((_DISPLAY, _REPORT, _CHECKUP, _TRACE, _CUMULATIVE, _NEW_FILES), "0")
_LAST_PHASE = "99"
_ANY_BYTES = "latin-1"  # comments come in any encoding


class Run(NamedTuple):
    seconds: float
    objective: float


def processor_seconds(command: list[str | Path], folder: Path | None = None) -> float:
    """Of a whole process."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, cwd=folder, capture_output=True, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def ss3(model: Path, data: Path | None = None, *, warm: bool = True, hessian: bool = False) -> Run:
    """With a minimal report and no new files. Warm is from the published estimates, in the last phase."""
    assert SS3
    with copy_of(model, data) as folder:
        lines = _lines(folder / "starter.ss")
        for place, value in {**_QUIET, _FROM_PAR: str(int(warm))}.items():
            lines[place] = value
        (folder / "starter.ss").write_text("\n".join(lines) + "\n", _ANY_BYTES)
        options = ["-nox"] if hessian else ["-nox", "-nohess"]
        if warm:
            shutil.copyfile(model / "expected" / "ss3.par", folder / "ss3.par")
            options += ["-phase", _LAST_PHASE]
        return Run(processor_seconds([SS3, *options], folder), _objective(folder / "ss3.par"))


def iscam(model: Path, data: Path) -> Run:
    """Without a Hessian. It always starts from its control file."""
    assert ISCAM
    with copy_of(model, data) as folder:
        return Run(processor_seconds([ISCAM, "-nohess", "-nox"], folder), _objective(folder / "iscam.par"))


@contextmanager
def copy_of(model: Path, data: Path | None) -> Iterator[Path]:
    """With other data in place of its own. Both programs' first file starts with the name of the data file."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for file in model.glob("*.*"):
            shutil.copyfile(file, folder / file.name)
        if data:
            (first_file,) = [*folder.glob("starter.ss"), *folder.glob("iscam.dat")]
            shutil.copyfile(data, folder / _lines(first_file)[0].split()[0])
        yield folder


def _lines(file: Path) -> list[str]:
    """Those that are more than a comment."""
    return [line for line in file.read_text(_ANY_BYTES).splitlines() if re.match(r"\s*[^#\s]", line)]


def _objective(par: Path) -> float:
    return float(par.read_text(_ANY_BYTES).partition("function value =")[2].split()[0])
