"""The kernels are compiled once for each installation, and again whenever their source changes."""

import errno
import os
from pathlib import Path

import pytest
from new_process import output_of_python

import simest
from simest.kernels import compiler


def test_a_new_process_finds_the_kernels_compiled_outside_the_install_folder(groundfish):
    code = (
        "import numpy as np; from simest.autodiff import Tape; from simest.kernels.replay import replay\n"
        "Tape(lambda v: {'y': v['x'] * 2}, {'x': np.ones(1)}).run()\n"
        "print(len(replay.stats.cache_hits), len(replay.stats.cache_misses), replay.stats.cache_path)"
    )
    hits, misses, folder = output_of_python(code).split(maxsplit=2)
    assert (hits, misses) == ("1", "0")
    assert not Path(folder).is_relative_to(Path(simest.__file__).parent)


def test_the_cache_moves_on_from_a_folder_that_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    code = "from simest.kernels.compiler import cache_folder; print(cache_folder())"
    folder = output_of_python(code, SIMEST_CACHE_DIR=str(tmp_path / "file"), XDG_CACHE_HOME=str(tmp_path))
    assert Path(folder).parent == tmp_path / "simest"


def test_the_cache_changes_with_any_kernel_source(tmp_path, monkeypatch):
    monkeypatch.setenv("SIMEST_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(compiler, "__file__", str(tmp_path / "compiler.py"))
    (tmp_path / "callee.py").write_text("one")
    before = compiler.cache_folder()
    (tmp_path / "callee.py").write_text("two")
    assert compiler.cache_folder() != before


def doubled(x):
    return 2 * x


def flipped(content):
    middle = len(content) // 4
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize(
    "suffix, damage",
    [("nbi", lambda _: b""), ("nbi", lambda content: content[:-30]), ("nbc", lambda _: b""), ("nbc", flipped)],
    ids=["empty index", "short index", "empty code", "one bit of code"],
)
def test_a_damaged_cache_is_built_again(tmp_path, monkeypatch, capsys, suffix, damage):
    monkeypatch.setenv("SIMEST_CACHE_DIR", str(tmp_path))
    compiler.entry_point(doubled)(1.0)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    rebuilt, loaded = compiler.entry_point(doubled), compiler.entry_point(doubled)
    assert (rebuilt(2.0), loaded(3.0)) == (4, 6)
    assert (len(rebuilt.stats.cache_hits), len(loaded.stats.cache_hits)) == (0, 1)
    assert capsys.readouterr().err.count("is damaged, and is compiled again") == 1


def test_a_kernel_that_cannot_be_saved_still_runs(tmp_path, monkeypatch):
    def no_room(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setenv("SIMEST_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(os, "replace", no_room)
    assert compiler.entry_point(doubled)(2.0) == 4
