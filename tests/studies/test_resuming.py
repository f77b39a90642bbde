"""A resumed study is the one that an unbroken run would give, or it is refused and its folder is left alone."""

import json
import shutil

import pandas as pd
import pytest
from folders import FIXTURES
from mishaps import SMALL, assert_same_study

import simest
from simest.management.implementation import Implementation
from simest.studies.running import runner
from simest.studies.storage import chunks

MODEL = {"model": simest.read_model(SMALL), "estimate": False}
QUOTA = {"rule": {"kind": "constant_catch", "catch": 1000}}
RELEASED = FIXTURES / "results_0.2.0"
PLUGIN = """
import dataclasses, functools, operator, pathlib, random
import simest
{top}
class Mine(simest.Implementation, kind="mine"):
    def attempt(self, quota, carried, year, first_year, streams):
        k = streams.replicate
        return {catch}
"""


def run(out, n, procedure=QUOTA, replicate=None, jobs=1, **more):
    scenario = {"kind": "closed_loop", "years": 1, "operating_models": {"small": MODEL}, "procedures": {"p": procedure}}
    return simest.run({**scenario, **more}, out, n, jobs=jobs, replicate=replicate, report=False)


def run_plugin(folder, n, catch, top="", out="out", **more):
    (folder / "mine.py").write_text(PLUGIN.format(top=top, catch=catch))
    procedure = {**QUOTA, "implementation": {"kind": "mine"}}
    return run(folder / out, n, procedure, plugins=[str(folder / "mine.py")], **more)


def catches(result):
    return result.results.query("quantity == 'catch'")["truth"].round(3).tolist()


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def refusal(folder, resume):
    before = contents(folder)
    with pytest.raises(simest.InputError, match=r"holds a different study.*choose a new folder") as refused:
        resume()
    assert contents(folder) == before
    return str(refused.value)


@pytest.fixture
def computed(monkeypatch):
    """The replicates that the runner computes from now on. The first three of a comparison are not among them."""
    found, real = [], runner.compute
    monkeypatch.setattr(runner, "compute", lambda cell, replicates: found.extend(replicates) or real(cell, replicates))
    return found


@pytest.mark.parametrize(
    "top, closed",
    [
        ("CLOSED = {9}", "k in CLOSED"),
        ("CLOSED = range(9, 99)", "k in CLOSED"),
        ("@dataclasses.dataclass\nclass Limit:\n    first: int\nLIMIT = Limit(9)", "k >= LIMIT.first"),
        ("class Helper:\n    first = 9", "k >= Helper.first"),
        ("is_closed = functools.partial(operator.le, 9)", "is_closed(k)"),
    ],
    ids=["set", "range", "dataclass", "class", "partial"],
)
def test_an_edit_that_changes_one_late_replicate_is_refused(tmp_path, top, closed):
    catch = f"0 if {closed} else 1000"
    run_plugin(tmp_path, 5, catch, top)
    message = refusal(tmp_path / "out", lambda: run_plugin(tmp_path, 6, catch, top.replace("9", "5", 1)))
    assert "your own code" in message


def test_an_edit_that_changes_no_stored_replicate_resumes(tmp_path, computed):
    run_plugin(tmp_path, 4, "1000")
    run_plugin(tmp_path, 4, "1000", top="# a comment")
    assert computed == [1, 2, 3, 4]
    assert catches(run_plugin(tmp_path, 5, "1000 if k < 5 else 7")) == [1000, 1000, 1000, 1000, 7]


def test_a_class_that_has_no_file_is_always_compared(tmp_path):
    cell = {"__name__": "__main__"}
    exec(PLUGIN.format(top="CLOSED = {9}", catch="0 if k in CLOSED else 1000"), cell)
    procedure = {**QUOTA, "implementation": cell["Mine"]()}
    run(tmp_path, 4, procedure)
    run(tmp_path, 5, procedure)
    cell["CLOSED"].add(5)
    refusal(tmp_path, lambda: run(tmp_path, 6, procedure))


def test_a_change_in_a_file_that_a_part_reads_is_refused(tmp_path):
    catch = "float(pathlib.Path(__file__).with_name('catch.txt').read_text())"
    (tmp_path / "catch.txt").write_text("1000")
    run_plugin(tmp_path, 1, catch)
    (tmp_path / "catch.txt").write_text("500")
    refusal(tmp_path / "out", lambda: run_plugin(tmp_path, 2, catch))


def test_a_part_with_random_numbers_of_its_own_resumes_with_a_note(tmp_path, capsys):
    first = catches(run_plugin(tmp_path, 1, "1000 * random.random()"))
    assert catches(run_plugin(tmp_path, 2, "1000 * random.random()"))[:1] == first
    assert "never gives the same replicate twice" in capsys.readouterr().err


@pytest.mark.slow
def test_a_plug_in_imports_the_files_beside_it_in_every_worker(tmp_path):
    (tmp_path / "shares").mkdir()
    (tmp_path / "shares" / "__init__.py").write_text("from .values import SHARE")
    (tmp_path / "shares" / "values.py").write_text("SHARE = 0.5")
    (tmp_path / "late.py").write_text("CLOSED = {9}")
    (tmp_path / "sizes.py").write_text(
        "import shares\ndef catch(k):\n    import late\n    return 0 if k in late.CLOSED else 1000 * shares.SHARE"
    )
    parts = {"catch": "cached(k)", "top": "import sizes\n@functools.cache\ndef cached(k):\n    return sizes.catch(k)"}
    assert catches(run_plugin(tmp_path, 5, **parts, jobs=2)) == [500] * 5

    (tmp_path / "late.py").write_text("CLOSED = {5}")
    refusal(tmp_path / "out", lambda: run_plugin(tmp_path, 6, **parts))
    (tmp_path / "shares" / "values.py").write_text("SHARE = 0.25")
    assert catches(run_plugin(tmp_path, 5, **parts, out="new")) == [250, 250, 250, 250, 0]


def test_an_error_beside_a_plug_in_names_that_file(tmp_path):
    (tmp_path / "sizes.py").write_text("\nCATCH = 1 / 0")
    with pytest.raises(simest.InputError, match=r"sizes.py: line 2: ZeroDivisionError"):
        run_plugin(tmp_path, 1, "sizes.CATCH", "import sizes")


def test_plug_ins_that_import_different_files_of_one_name_are_refused(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
        (tmp_path / name / "sizes.py").write_text(f"NAME = '{name}'")
        (tmp_path / name / "part.py").write_text("import sizes")
    with pytest.raises(simest.InputError, match=r"another plug-in imports .*sizes.py under the same name"):
        run(None, 1, plugins=[str(tmp_path / name / "part.py") for name in "ab"])


def test_a_rerun_computes_the_failed_replicates_and_no_others(tmp_path, computed):
    catch = "1000 + k if k not in (2, 5, 6) or pathlib.Path(__file__).with_name('mended').exists() else None"
    assert run_plugin(tmp_path, 16, catch).info["failed_replicates"] == 3  # chunks have 2 replicates
    assert run_plugin(tmp_path, 16, catch).info["failed_replicates"] == 3
    (tmp_path / "mended").touch()
    computed.clear()
    result = run_plugin(tmp_path, 16, catch)
    assert (computed, catches(result)) == ([2, 5, 6], list(range(1001, 1017)))
    assert_same_study(result.folder, run_plugin(tmp_path, 16, catch, out="unbroken").folder)


def test_a_plug_in_that_failed_can_be_mended_in_the_same_folder(tmp_path):
    run_plugin(tmp_path, 2, "1000 if k == 1 else misspelt")
    assert catches(run_plugin(tmp_path, 2, "1000 if k == 1 else 2000")) == [1000, 2000]


def test_a_tuning_whose_trials_failed_is_made_again(tmp_path):
    class Waiting(simest.Implementation):
        def attempt(self, quota, carried, year, first_year, streams):
            return quota if (tmp_path / "mended").exists() else None

    tune = {"setting": "rule.catch", "between": [500, 2500], "metric": "mean_catch", "target": 1200, "replicates": 2}
    procedure = {**QUOTA, "implementation": Waiting(), "tune": {**tune, "trials": 3}}
    run(tmp_path / "out", 1, procedure)
    (tmp_path / "mended").touch()
    assert catches(run(tmp_path / "out", 1, procedure)) == [1200]


def stored_by(folder, versions, **manifest):
    """Makes a study look as if other software had stored it."""
    study, summary = (json.loads((folder / name).read_text("utf-8")) for name in ("study.json", "summary.json"))
    summary["provenance"]["versions"] |= versions
    (folder / "study.json").write_text(json.dumps(study | manifest))
    (folder / "summary.json").write_text(json.dumps(summary))


def correct(monkeypatch, replicates):
    """As a new version might, without a change to any setting."""

    def attempt(self, quota, carried, year, first_year, streams):
        return quota * (0.99 if streams.replicate in replicates else 1)

    monkeypatch.setattr(Implementation, "attempt", attempt)


def test_a_correction_to_one_replicate_is_found_though_the_settings_are_the_same(tmp_path, monkeypatch):
    stored_by(run(tmp_path, 9).folder, {"simest": "0.2.0"}, build="earlier")
    correct(monkeypatch, [8])
    for resume in (lambda: run(tmp_path, 10), lambda: run(tmp_path, 9, replicate=8)):
        message = refusal(tmp_path, resume)
        assert "simest 0.2.0 began it, and a correction in this version changed the numbers" in message
        assert '"Upgrading" of the manual (docs/upgrading.md)' in message


def test_a_correction_that_moves_only_a_tuning_is_found(tmp_path, monkeypatch):
    tune = {"setting": "rule.catch", "between": [500, 2500], "metric": "mean_catch", "target": 1200, "replicates": 2}
    procedure = {**QUOTA, "tune": {**tune, "trials": 3}}
    stored_by(run(tmp_path, 1, procedure).folder, {}, build="earlier")
    correct(monkeypatch, range(-9, 0))
    assert "a correction" in refusal(tmp_path, lambda: run(tmp_path, 2, procedure))


def test_another_build_that_gives_the_same_replicates_resumes_and_compares_once(tmp_path, computed):
    stored_by(run(tmp_path / "out", 5).folder, {}, build="earlier")
    computed.clear()
    run(tmp_path / "out", 6)
    assert_same_study(run(tmp_path / "out", 7).folder, run(tmp_path / "unbroken", 7).folder)
    assert computed[:4] == [4, 5, 6, 7]


def test_a_study_that_was_stored_without_its_fleets_gains_them(tmp_path, monkeypatch):
    def totals_only(cell, chunk, real=chunks.encoded_tables):
        return {kind: content for kind, content in real(cell, chunk).items() if kind != "by_fleet"}

    with monkeypatch.context() as patch:
        patch.setattr(chunks, "encoded_tables", totals_only)
        stored_by(run(tmp_path / "out", 20).folder, {}, build="earlier")
    assert simest.read_results(tmp_path / "out").by_fleet.empty
    assert_same_study(run(tmp_path / "out", 21).folder, run(tmp_path / "unbroken", 21).folder)


def test_another_numpy_that_draws_other_numbers_is_refused(tmp_path, monkeypatch):
    stored_by(run(tmp_path, 5).folder, {"numpy": "1.26.4"}, numpy="1.26")
    correct(monkeypatch, [5])
    message = refusal(tmp_path, lambda: run(tmp_path, 6))
    assert "install numpy==1.26.4" in message and "correction" not in message


@pytest.mark.parametrize("finished", [True, False])
def test_a_closed_loop_of_0_2_0_opens_and_is_never_mixed(tmp_path, monkeypatch, finished):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)  # it takes most of the time
    out = shutil.copytree(RELEASED / "closed_loop", tmp_path / "out")
    if not finished:
        (out / "summary.json").unlink()
    result = simest.read_results(out)
    pd.testing.assert_frame_equal(result.results, pd.read_parquet(RELEASED / "closed_loop" / "results"))
    mean_catch = result.summary.query("metric == 'mean_catch'")["value"].item()
    assert mean_catch == pytest.approx(result.results.query("quantity == 'catch'")["truth"].mean())
    assert simest.report(out).is_file()

    before, fresh = contents(out), simest.run(RELEASED / "loop.toml", n=3, jobs=1)
    try:
        resumed = simest.run(RELEASED / "loop.toml", out, 3, jobs=1, report=False)
    except simest.InputError as error:
        assert "a correction in this version changed the numbers" in str(error)
        assert contents(out) == before
    else:
        pd.testing.assert_frame_equal(resumed.results, fresh.results, rtol=1e-3)


def test_a_self_test_with_another_seed_is_told_so(tmp_path):
    simest.selftest(SMALL, tmp_path, 1, jobs=1, report=False)
    assert "`seed` is 1 there and 2 here" in refusal(tmp_path, lambda: simest.selftest(SMALL, tmp_path, 1, seed=2))


def test_check_says_that_it_runs_a_plug_in(tmp_path, capsys):
    (tmp_path / "mine.py").write_text("import sys\nprint('it ran', file=sys.stderr)")
    settings = {"kind": "closed_loop", "years": 1, "operating_models": {"small": MODEL}, "procedures": {"p": QUOTA}}
    checked = simest.check({**settings, "plugins": [str(tmp_path / "mine.py")]})
    assert "mine.py: it was run" in str(checked)
    assert f"note: running the plug-in {tmp_path / 'mine.py'}\nit ran" in capsys.readouterr().err
