"""Follows a page of the manual as a reader would, but with few replicates."""

import re
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path
from typing import NamedTuple

import pytest
import typer

import simest
from simest.cli import app, main

ROOT, FIXTURES = Path(__file__).parents[1], Path(__file__).parent / "fixtures"
BRIEF = {"--jobs": "1", "-n": "2", "--peels": "1", "--jitters": "1", "--draws": "10", "--warmup": "10", "--chains": "1"}
ELSEWHERE = {
    r"pip install .*": ".ci/run, .ci/package",
    r"simest demo": "test_commands.py",
    r"dask .*|simest .* --backend dask.*": "test_cluster.py",
}
"""Commands that need an install or a cluster, and what runs them."""


class Block(NamedTuple):
    language: str
    text: str
    saved_as: str | None


def blocks(page):
    found = re.findall(r"(?:as\s+`([^`]+)`:\n\n)?```(\w*)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    return [Block(language, text, name or None) for name, language, text in found]


def follow(page, folder):
    """In `folder`, which must be the current one. `my_model` is a small one of the page's program."""
    shutil.copytree(FIXTURES / ("iscam_small" if page.name == "iscam.md" else "ss3_small"), folder / "my_model")
    shutil.copy(FIXTURES / "iscam_small.par", folder / "my_model" / "iscam.par")
    names = {}
    for block in blocks(page):
        if block.saved_as:
            brief = re.sub(r"\breplicates = \d00 }", "replicates = 2 }", block.text)  # those of a tuning
            (folder / block.saved_as).write_text(brief, encoding="utf-8")
        elif block.language == "python":
            exec(compile(re.sub(r"\bn=\d00\b", "n=2, jobs=1", block.text), page.name, "exec"), names)
        elif block.language != "text":
            {"sh": run_shell, "toml": run_toml, "r": run_r}[block.language](block.text)


def run_shell(text):
    for line in text.replace(" && ", "\n").splitlines():
        command = re.sub(r"^(\w+=\S+ )+", "", line.partition("  #")[0].strip())
        words = shlex.split(command)
        if any(re.fullmatch(pattern, command) for pattern in ELSEWHERE):
            continue
        if words[0] == "simest":
            run_simest(words[1:])
        else:  # a benchmark or the tests themselves
            assert words[0] in ("python", "pytest"), command
            paths = words[1:2] if words[0] == "python" else words[1:]
            assert all((ROOT / word).exists() for word in paths if not word.startswith("-")), command


def run_simest(words):
    """A later option overrides an earlier one."""
    flags = {flag for each in typer.main.get_command(app).commands[words[0]].params for flag in each.opts}
    brief = [word for flag, value in BRIEF.items() if flag in flags for word in (flag, value)]
    with pytest.raises(SystemExit) as stopped:
        main([*words, *brief, *flags & {"--no-report"}])
    assert stopped.value.code == 0, words


def run_toml(text):
    """A whole scenario, or some settings of a model, whose gears are put in the first of any areas."""
    settings = tomllib.loads(text)
    if "operating_models" in settings:
        result = simest.run(settings, n=min(settings["replicates"], 4), jobs=1)
        assessments = [each.get("assessment", {}).get("kind") for each in settings.get("procedures", {}).values()]
        assert (result.info["fits"] > 0) == (not assessments or "model" in assessments)
        assert len(result.summary)
        assert (result.info["failed_fits"], result.info["failed_replicates"]) == (0, 0)
        return
    model = simest.read_model("groundfish")
    gears = [f"{kind}.{name}" for kind in ("fleets", "surveys") for name in getattr(model, kind)]
    areas = {f"{gear}.area": area for gear in gears for area in list(settings.get("areas", ()))[:1]}
    assert simest.fit(model.with_settings(settings | areas), estimate=False, hessian=False).objective < 1e7


def run_r(text):
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "library(jsonlite)"]).returncode:
        pytest.skip("R, with its package jsonlite, is not installed")
    Path("example.R").write_text(text, encoding="utf-8")
    done = subprocess.run(["Rscript", "example.R"], capture_output=True)
    assert done.returncode == 0, done.stderr
