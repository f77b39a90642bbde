"""A study's folder: damage, a full disk, partial results, and the folders of earlier versions."""

import errno
import itertools
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from folders import FIXTURES
from mishaps import SMALL, assert_same_study

import simest
from simest.formats.outputs import locked
from simest.reporting import findings
from simest.studies.running import runner
from simest.studies.summaries import sample, spill_file, statistics

SHORTCUT = {"assessment": {"kind": "shortcut", "sd": 0.3}, "rule": {"kind": "constant_f", "f": 0.2}}
QUOTA = {"rule": {"kind": "constant_catch", "catch": 2000}}
STORED = FIXTURES / "results_v1"
MODEL = {"model": simest.read_model(SMALL), "estimate": False}


def run(out, n=2, procedures=None, **more):
    scenario = {"kind": "closed_loop", "years": 2, "operating_models": {"small": MODEL}}
    return simest.run({**scenario, "procedures": procedures or {"p": QUOTA}, **more}, out, n, jobs=1, report=False)


@pytest.fixture
def computed(monkeypatch):
    """The replicates that are computed from now on. Ctrl-C comes once there are `most`."""

    class Computed(list):
        most = np.inf

    def compute(replicator, replicates, real=runner.compute):
        if len(found) >= found.most:
            found.most = np.inf
            raise KeyboardInterrupt
        found.extend(replicates)
        return real(replicator, replicates)

    found = Computed()
    monkeypatch.setattr(runner, "compute", compute)
    return found


def flip_a_bit(path, position):
    content = bytearray(path.read_bytes())
    content[position] ^= 1
    path.write_bytes(content)


def test_damaged_chunks_are_noticed_and_computed_again(scenario, unbroken, tmp_path, computed, capsys):
    out = shutil.copytree(unbroken, tmp_path / "out")
    results, fits = (sorted((out / kind).iterdir()) for kind in ("results", "fits"))
    flip_a_bit(results[0], results[0].stat().st_size // 3)
    flip_a_bit(results[1], -20)
    results[2].write_bytes(results[2].read_bytes()[:-100])
    shutil.copyfile(results[4], results[3])
    fits[5].write_bytes(b"")
    fits[6].unlink()
    with pytest.raises(simest.InputError, match=f"{results[0].name}: is damaged"):
        simest.report(out)
    results[7].unlink()
    with pytest.raises(simest.InputError, match="holds 90 replicates where the summary has 96"):
        len(simest.read_results(out).results)

    result = simest.run(scenario, out, jobs=1, report=False)
    assert computed == [*range(1, 25), *range(31, 49)]
    assert "Damaged chunks, to be computed again: 6." in capsys.readouterr().err
    assert_same_study(out, unbroken)
    pd.testing.assert_frame_equal(result.results, pd.read_parquet(out / "results"))
    pd.testing.assert_frame_equal(result.fits, pd.read_parquet(out / "fits"))


@pytest.mark.slow
def test_a_disk_that_fills_at_any_write_loses_nothing(tmp_path, monkeypatch):
    unbroken, replace = run(tmp_path / "unbroken").folder, Path.replace
    for room in itertools.count():
        writes = itertools.count()

        def replace_until_full(path, target, writes=writes, room=room):
            if next(writes) >= room:
                raise OSError(errno.ENOSPC, "No space left on device")
            return replace(path, target)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", replace_until_full)
            try:
                run(out := tmp_path / str(room))
                break
            except simest.InputError as error:
                assert "cannot be written: No space left" in str(error)
        assert not (out / "summary.json").exists()
        assert_same_study(run(out).folder, unbroken)
    assert room == 14


def test_a_stopped_search_for_precision_ends_where_an_unbroken_one_does(tmp_path, computed):
    settings = {"n": 4, "procedures": {"p": SHORTCUT}, "precision": {"metric": "mean_catch", "mc_se": 50}}
    unbroken = run(tmp_path / "unbroken", **settings)
    assert unbroken.info["replicates"] > 16
    computed.clear()
    computed.most = 6
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path / "out", **settings)
    assert_same_study(run(tmp_path / "out", **settings).folder, unbroken.folder)
    assert computed == list(range(1, unbroken.info["replicates"] + 1))


def test_a_stopped_tuning_keeps_its_trials(tmp_path, computed):
    tune = {"setting": "rule.catch", "between": [500, 2500], "metric": "mean_catch", "target": 1200}
    procedures = {"p": {**QUOTA, "tune": {**tune, "replicates": 2, "trials": 4}}}
    unbroken, needed = run(tmp_path / "unbroken", procedures=procedures).folder, list(computed)
    computed.clear()
    computed.most = 6
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path / "out", procedures=procedures)
    with pytest.raises(simest.InputError, match="nothing to report yet; run its command again"):
        simest.report(tmp_path / "out")
    assert_same_study(run(tmp_path / "out", procedures=procedures).folder, unbroken)
    assert computed == needed


class Peak(simest.Metric):
    def per_replicate(self, paths):
        return paths["catch"].max(1) / paths["catch"].mean()


def test_a_partial_study_is_reported_as_such(tmp_path, computed):
    models = {"small": {**MODEL, "weight": 2}, "other": MODEL}
    settings = {"procedures": {"a": QUOTA, "b": SHORTCUT}, "operating_models": models, "metrics": {"peak": Peak()}}
    three = run(tmp_path, 3, **settings).summary.query("operating_model == 'small' and procedure == 'b'")
    computed.most = len(computed) + 5
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, 8, **settings)
    assert not {"summary.json", "summary.csv"} & {path.name for path in tmp_path.iterdir()}

    result = simest.read_results(tmp_path)
    assert findings(result)[0].startswith("These results are partial: 17 of 32 replicates")
    assert findings(result)[1].endswith("until it has finished: peak.")
    so_far = result.summary.query("operating_model == 'small' and procedure == 'b'")
    pd.testing.assert_frame_equal(*(each.query("metric != 'peak'").reset_index(drop=True) for each in (so_far, three)))

    catch = result.results.query("operating_model == 'small' and quantity == 'catch'").groupby("procedure")["truth"]
    difference = result.differences.query("operating_model == 'small' and metric == 'mean_catch'")["difference"]
    assert catch.size().tolist() == [16, 6] and difference.item() == pytest.approx(catch.mean().diff().iloc[1])


@pytest.mark.parametrize(
    "kind, finished", [("closed_loop", 0), ("closed_loop", 3), ("cross_test", 0), ("cross_test", 1)]
)
def test_a_partial_page_with_cells_that_have_not_begun(tmp_path, computed, monkeypatch, kind, finished):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)  # it takes most of the time
    closed = {"years": 2, "procedures": {"a": QUOTA, "b": SHORTCUT}}
    others = closed if kind == "closed_loop" else {"estimation_models": {"a": {}, "b": {}}, "start": "cold"}
    models = {"one": {**MODEL, "weight": 2, **({} if others is closed else {"keep_catch": True})}, "two": MODEL}
    computed.most = finished
    with pytest.raises(KeyboardInterrupt):
        simest.run({"kind": kind, "operating_models": models, **others}, tmp_path, 2, jobs=1)
    page = simest.report(tmp_path).read_text(encoding="utf-8")
    assert "(partial)</h1>" in page and f"These results are partial: {finished} of 8 replicates" in page


def test_the_summary_is_the_same_from_disk_in_small_pieces(tmp_path, monkeypatch):
    risk = {"kind": "risk", "risk": 3, "limit": 0.4}
    settings = {"procedures": {"a": QUOTA, "b": SHORTCUT}, "metrics": {"peak": Peak(), "often": risk}, "years": 4}
    whole = run(tmp_path, 12, **settings)
    expected = whole.summary, whole.differences
    assert whole.summary.query("metric == 'often'")["mc_se"].max() > 0
    for module, name, value in ((spill_file, "_IN_MEMORY", 1), (sample, "_BLOCK", 1), (statistics, "_SLAB", 5)):
        monkeypatch.setattr(module, name, value)
    pieces = run(tmp_path, 12, **settings)
    for table, same in zip((pieces.summary, pieces.differences), expected, strict=True):
        pd.testing.assert_frame_equal(table, same, rtol=1e-12)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("results/mine.parquet", "mine", "is not a chunk of this study"),
        ("results/0123456789ab-00000001-00000002.parquet", "", "is a chunk of another study"),
        ("study.json", '{"format_version": 1, "cells": 3}', "does not list the cells"),
        ("study.json", '{"format_version": 99}', "has format version 99"),
        ("study.json", '{"format_ver', "cannot be read"),
    ],
)
def test_a_folder_with_strange_files_is_refused_and_left_alone(tmp_path, file, content, message):
    (run(tmp_path).folder / file).write_text(content)
    before = contents(tmp_path)
    with pytest.raises(simest.InputError, match=message):
        run(tmp_path, 3)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("start", [run, lambda out: simest.fit(SMALL, out)], ids=["study", "fit"])
def test_a_new_folder_that_another_run_has_just_claimed_is_refused(tmp_path, start):
    with locked(tmp_path), pytest.raises(simest.InputError, match="another run is writing here"):
        start(tmp_path)
    assert not list(tmp_path.glob("[!.]*"))


HELPED = """
import functools, simest
CATCHES = {"usual": 2000}
@functools.cache
def share(of=0.5):
    return of * 1.0
class Helped(simest.Rule, kind="helped"):
    needs_assessment = False
    def advise(self, evidence):
        return CATCHES["usual"] * share()
"""


@pytest.mark.parametrize(
    ("change", "difference"),
    [
        ({"seed": 2}, "`seed` is 1 there and 2 here"),
        (
            {"procedures": {"p": {"rule": {**QUOTA["rule"], "catch": 5}}}},
            "`procedures.p.rule.catch` is 2000.0 there and 5.0 here",
        ),
        (
            {
                "operating_models": {
                    "small": {**MODEL, "model": MODEL["model"].with_settings({"recruitment.sigma": 0.5})}
                }
            },
            "`recruitment.sigma.value` is 0.4 there and 0.5 here",
        ),
    ],
)
def test_a_different_study_is_told_what_differs(tmp_path, change, difference):
    run(tmp_path, 1)
    with pytest.raises(simest.InputError, match="holds a different study") as refusal:
        run(tmp_path, 2, **change)
    assert str(refusal.value).splitlines()[1:] == [difference]


@pytest.mark.parametrize("old, new", [("2000", "2500"), ("0.5", "0.6"), ("1.0", "1.1")])
def test_a_change_to_what_a_part_refers_to_makes_a_different_study(tmp_path, old, new):
    settings = {"procedures": {"p": {"rule": {"kind": "helped"}}}, "plugins": [str(tmp_path / "helped.py")]}
    for text in (HELPED, f"# with a comment\n{HELPED}"):
        (tmp_path / "helped.py").write_text(text)
        run(tmp_path / "out", 1, **settings)
    (tmp_path / "helped.py").write_text(HELPED.replace(old, new))
    with pytest.raises(simest.InputError, match="holds a different study"):
        run(tmp_path / "out", 1, **settings)


class Weighted(simest.Assessment):
    sees_truth = True
    weight: float = 1
    model: str = "plain"

    def assess(self, case):
        return case.truth.scaled(self.weight)


@pytest.mark.parametrize("change", [{"weight": 2}, {"model": "other"}], ids=str)
def test_every_setting_of_ones_own_assessment_tells_studies_apart(tmp_path, change):
    run(tmp_path, 1, {"p": {**SHORTCUT, "assessment": Weighted()}})
    with pytest.raises(simest.InputError, match="holds a different study"):
        run(tmp_path, 1, {"p": {**SHORTCUT, "assessment": Weighted(**change)}})


def test_a_procedure_that_is_tuned_on_one_operating_model_can_meet_another(tmp_path, computed):
    tune = {"setting": "rule.catch", "between": [500, 2500], "metric": "mean_catch", "target": 1200}
    procedures = {"p": {**QUOTA, "tune": {**tune, "replicates": 2, "trials": 3, "operating_model": "small"}}}
    run(tmp_path, procedures=procedures)
    computed.clear()
    run(tmp_path, procedures=procedures, operating_models={"small": MODEL, "other": MODEL})
    assert computed == [1, 2]


@pytest.mark.parametrize("fingerprints", ["as stored", "of other settings"])
def test_a_study_of_format_version_1_resumes(tmp_path, computed, fingerprints):
    out = shutil.copytree(STORED / "selftest", tmp_path / "out")
    before, cut = simest.read_results(out).results, sorted((out / "results").iterdir())[-2]
    cut.write_bytes(cut.read_bytes()[:999])
    if fingerprints != "as stored":  # as when simest has gained a setting since
        (out / "study.json").write_text(re.sub(r"\w{64}", "0", (out / "study.json").read_text()))
    after = simest.selftest(SMALL, out, 4, jobs=1, report=False).results
    assert computed == [2, 4]
    fresh = simest.selftest(SMALL, n=4, jobs=1).results
    for which, same in (("replicate in (1, 3)", before), ("replicate in (2, 4)", fresh)):
        pd.testing.assert_frame_equal(after.query(which), same.query(which), check_exact=True)


def resume_version_1(out, seed=1, quota=None, **operating):
    assessed = {"assessment": {"kind": "model", "every": 2}, "rule": {"kind": "constant_f"}}
    procedures = {"assessed": assessed, "quota": {"rule": {"kind": "constant_catch", "catch": 300}, **(quota or {})}}
    models = {"red_snapper": {"model": "red_snapper", **operating}}
    return run(out, 4, procedures, years=3, seed=seed, operating_models=models)


@pytest.mark.parametrize(
    ("change", "finished"),
    [
        ({"quota": {"implementation": {"max_increase": 99}}}, True),  # which changes none of the stored replicates
        ({"model": simest.read_model("red_snapper").with_settings({"recruitment.sigma": 0.61})}, True),
        ({"seed": 2}, False),
    ],
)
def test_a_different_study_of_format_version_1_is_refused_and_left_alone(tmp_path, change, finished):
    out = shutil.copytree(STORED / "closed_loop", tmp_path / "out", ignore=lambda *_: ["summary.json"] * (not finished))
    before = contents(out)
    with pytest.raises(simest.InputError, match="holds a different study"):
        resume_version_1(out, **change)
    assert contents(out) == before


def test_an_unfinished_study_of_format_version_1_opens():
    """Its chunks have checksums, and its manifest has what a report needs."""
    result = simest.read_results(STORED / "unfinished")
    assert result.info["partial"] == {"planned": 3, "finished": [["small", "p", 2]], "left_out": []}
    assert result.summary.query("metric == 'mean_catch'")["value"].item() == pytest.approx(2000)
    assert result.results["replicate"].unique().tolist() == [1, 2]
