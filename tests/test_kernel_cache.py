"""The kernels are compiled once for each installation, and again whenever their source changes."""

from pathlib import Path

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
