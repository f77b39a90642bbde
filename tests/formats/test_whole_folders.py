"""A folder holds the old result or the new one, whole, and no input is written over."""

import errno
import itertools
import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from mishaps import SMALL

import simest
from simest.cli import main
from simest.formats.whole_folders import finish_replacing, replacing

MODEL = simest.read_model(SMALL)
LOOP = {
    "kind": "closed_loop",
    "years": 1,
    "operating_models": {"small": {"model": MODEL, "estimate": False}},
    "procedures": {"p": {"rule": {"kind": "constant_catch", "catch": 1000}}},
}


def contents(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@contextmanager
def at_a_move(position, action):
    """Every file is written by a move. The action comes just before one of them."""
    moves = itertools.count()

    def watched(move):
        def after_the_action(source, target):
            if next(moves) == position:
                action()
            return move(source, target)

        return after_the_action

    with pytest.MonkeyPatch.context() as patch:
        for name in ("rename", "replace"):
            patch.setattr(Path, name, watched(getattr(Path, name)))
        yield


def no_room():
    raise OSError(errno.ENOSPC, "No space left on device")


def evaluate(model, out, report=False):
    return simest.fit(model, out, estimate=False, hessian=False, report=report)


def failures_that_change_nothing(folder, write, positions):
    """Tries `write` with each of these moves failing, until it needs no more, and returns how often it failed."""
    before = contents(folder)
    for count, position in enumerate(positions):
        try:
            with at_a_move(position, no_room):
                write()
            return count
        except simest.InputError as error:
            assert "cannot be written: No space left" in str(error)
        assert contents(folder) == before
    raise AssertionError("it was never written")


def test_a_failed_write_leaves_the_earlier_fit(tmp_path):
    first, other = evaluate(MODEL, tmp_path), MODEL.with_settings({"mortality.rate": 0.2})
    (tmp_path / "report.html").write_text("of the first fit")
    (tmp_path / "notes.txt").write_text("my own")
    assert failures_that_change_nothing(tmp_path, lambda: evaluate(other, tmp_path), itertools.count(0, 5)) == 5
    assert simest.read_results(tmp_path).objective == evaluate(other, None).objective != first.objective
    assert not (tmp_path / "report.html").exists() and (tmp_path / "notes.txt").read_text() == "my own"


def test_a_report_that_fails_leaves_the_earlier_fit_or_else_the_new_one(tmp_path, monkeypatch):
    monkeypatch.setattr("simest.api.folders.write_report", lambda folder: no_room())
    with pytest.raises(OSError, match="No space"):
        evaluate(MODEL, tmp_path, report=True)
    assert len(simest.read_results(tmp_path).parameters)
    before = contents(tmp_path)
    with pytest.raises(simest.InputError, match="cannot be written"):
        evaluate(MODEL.with_settings({"mortality.rate": 0.2}), tmp_path, report=True)
    assert contents(tmp_path) == before


def test_a_failed_write_leaves_a_finished_study_finished(tmp_path):
    def run():
        simest.run(LOOP, tmp_path, 2, jobs=1, report=False)

    run()
    assert failures_that_change_nothing(tmp_path, run, itertools.count(1, 4)) == 4


@pytest.mark.parametrize(
    "write",
    [
        lambda out: simest.convert(MODEL, out),
        lambda out: simest.init("groundfish", out),
        lambda out: simest.simulate(MODEL, out, 1, estimate=False),
    ],
    ids=["convert", "init", "simulate"],
)
def test_new_input_files_are_all_written_or_none(tmp_path, write):
    assert failures_that_change_nothing(tmp_path, lambda: write(tmp_path / "a" / "b"), itertools.count(0, 3)) >= 2
    assert simest.read_model(next(tmp_path.rglob("model.toml"))).data


@pytest.mark.parametrize("position", range(8))
def test_a_replacement_that_is_killed_at_any_move_ends_as_one_set(tmp_path, position):
    folder, killed, names = tmp_path / "out", tmp_path / "killed", ("a.csv", "summary.json", "z.csv")
    folder.mkdir()
    for name in (*names, "report.html"):
        (folder / name).write_text("old")
    with at_a_move(position, lambda: shutil.copytree(folder, killed)), replacing(folder, ["report.html"]) as new:
        for name in names:
            (new / name).write_text("new")
    if (killed / "summary.json").exists():
        assert len({(killed / name).read_text() for name in names}) == 1
    finish_replacing(killed)
    assert {*map(str, contents(killed))} - {"report.html"} == set(names)
    assert set(contents(killed).values()) == {b"old" if position < 2 else b"new"}


@pytest.mark.parametrize("as_object", [False, True])
def test_a_table_of_the_model_is_never_written_over(tmp_path, as_object):
    folder = shutil.copytree(SMALL, tmp_path / "small")
    evaluate(folder, folder)
    (folder / "catch.csv").replace(folder / "timeseries.csv")
    settings = folder / "model.toml"
    settings.write_text(settings.read_text("utf-8").replace("catch.csv", "timeseries.csv"), "utf-8")
    before = contents(folder)
    with pytest.raises(simest.InputError, match=r"timeseries.csv: is an input, and would be overwritten"):
        evaluate(simest.read_model(folder) if as_object else folder, folder / ".." / "small")
    assert contents(folder) == before


@pytest.mark.parametrize(
    "command", ["fit M", "selftest M", "run forty_ten", "diagnose M", "simulate M", "convert M", "demo"]
)
@pytest.mark.parametrize("out", ["x" * 300, "file/out", "private/out"], ids=["long", "file", "private"])
def test_a_folder_that_cannot_be_written_is_bad_input(tmp_path, monkeypatch, capsys, command, out):
    def stat(path, *arguments, real=os.stat, **options):
        """The tests may run as root, who heeds no permissions."""
        if str(path).startswith(f"private{os.sep}"):
            raise PermissionError(errno.EACCES, "Permission denied", path)
        return real(path, *arguments, **options)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "stat", stat)
    Path("file").touch()
    with pytest.raises(SystemExit, match="2"):
        main([*(str(SMALL) if word == "M" else word for word in command.split()), "--out", out])
    assert "cannot be written" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [tmp_path / "file"]


def test_a_folder_that_cannot_be_read_is_bad_input(tmp_path):
    with pytest.raises(simest.InputError, match=r"cannot be read|holds no results"):
        simest.read_results(tmp_path / ("x" * 300))
