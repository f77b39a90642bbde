"""Users' own parts: the manual's examples as printed, and one class for each stage of the closed loop."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest
from folders import ROOT

import simest

PAGE = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
PYTHON, TOML, SHELL = (re.findall(f"```{language}\n(.*?)```", PAGE, re.DOTALL) for language in ("python", "toml", "sh"))


def run(lines, folder):
    for line in lines.splitlines():
        done = subprocess.run([sys.executable, "-m", *line.split()], cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr


def test_the_example_of_another_program_as_the_assessment_runs(capsys):
    names = {"__name__": "example"}
    exec(next(text for text in PYTHON if "OutsideStatus" in text), names)
    assert names["study"].info["failed_replicates"] == 0
    assert "perceived_risk_1" in capsys.readouterr().out


@pytest.mark.slow
def test_a_selectivity_curve_is_fitted_and_self_tested_in_parallel(tmp_path):
    assert len(PYTHON[0].splitlines()) < 20
    (tmp_path / "dome.py").write_text(PYTHON[0])
    model = simest.init("groundfish", tmp_path / "groundfish")
    model.write_text(
        re.sub(r"\[surveys.trawl.length_selectivity]\n.*?\n\n", TOML[0], model.read_text(), flags=re.DOTALL)
    )
    run(SHELL[0].replace("-n 8", "-n 8 --jobs 2"), tmp_path)

    peak = "surveys.trawl.length_selectivity.peak"
    fitted = simest.read_results(tmp_path / "fit").parameters.set_index("name").loc[peak]
    study = simest.read_results(tmp_path / "selftest")
    refits = study.results.query("quantity == @peak")["estimate"]
    assert (study.info["fits"], study.info["failed_fits"]) == (8, 0)
    assert refits.mean() == pytest.approx(fitted["value"], abs=2 * fitted["se"])
    assert refits.nunique() == 8


def test_the_example_of_a_stock_recruit_curve_has_its_equilibrium():
    names = {"__name__": "example"}
    exec(PYTHON[2], names)
    points = names["fit"].reference_points
    assert points["recruitment_btarget"] == pytest.approx(points["r0"] * 0.4**0.3)


def test_the_example_of_a_likelihood_passes_its_check(capsys):
    exec(PYTHON[3], {"__name__": "example"})
    assert "trawl_index agrees with its sampler" in capsys.readouterr().out


@pytest.mark.parametrize(
    "formula, cause",
    [
        (lambda x, a: None, "Slip.curve returns nothing"),
        (lambda x, a: (x - a) / 5, "Slip.curve is negative at x = 0"),
        (lambda x, a: a * np.ones(3), "Slip.curve gives 3 values for"),
    ],
)
def test_a_curve_that_is_no_selectivity_is_refused_by_its_class_and_key(groundfish, formula, cause):
    class Slip(simest.Selectivity):
        a: simest.Value = simest.parameter("years", 0, 10, "an age")

        def curve(self, x):
            return formula(x, self.a)

    with pytest.raises(simest.InputError, match=f"surveys.trawl.age_selectivity: {cause}"):
        groundfish.with_settings({"surveys.trawl.age_selectivity": Slip(a=3)})


@pytest.mark.slow
def test_a_rule_from_a_plug_in_that_the_scenario_names(tmp_path):
    (tmp_path / "floor.py").write_text(PYTHON[1])
    (tmp_path / "floor.toml").write_text(TOML[1])
    run(SHELL[1], tmp_path)
    quotas = simest.read_results(tmp_path / "floor").results.query("quantity == 'quota'")["truth"]
    assert quotas.min() == 2000 < quotas.max()

    (tmp_path / "floor.py").write_text(PYTHON[1].replace("spr40", "spr50"))
    with pytest.raises(simest.InputError, match="holds a different study"):
        simest.run(tmp_path / "floor.toml", tmp_path / "floor")


class Flat(simest.Rule):
    needs_assessment = False
    answer: object = 100

    def advise(self, evidence):
        return self.answer


def test_a_multiplier_that_ones_own_rule_never_reads_is_refused(loop, paths):
    class Scaled(Flat):
        def advise(self, evidence):
            return self.multiplier * super().advise(evidence)

    tune = {"setting": "rule.multiplier", "between": [0.5, 2], "metric": "risk_1", "target": 0.1}
    for procedure in ({"rule": Flat(multiplier=0.5)}, {"rule": Flat(), "tune": tune}):
        with pytest.raises(simest.InputError, match=r"multiplier: would have no effect, since Flat.advise never uses"):
            loop({"p": procedure})
    assert paths(loop({"p": {"rule": Scaled(multiplier=0.5)}}, years=1), "quota") == 50


@pytest.mark.parametrize("answer", [None, -1.0, np.nan, "100", (1, 2)], ids=repr)
def test_advice_that_is_no_catch_is_blamed_on_its_rule(loop, answer):
    (message,) = loop({"p": {"rule": Flat(answer=answer)}}, years=1).fits["message"]
    assert f"Flat.advise gave {answer!r} for " in message


def test_a_scenario_from_windows_finds_its_plug_in(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "floor.py").write_text(PYTHON[1])
    (tmp_path / "floor.toml").write_text(TOML[1].replace('"floor.py"', r"'Parts\Floor.py'"))
    assert simest.run(tmp_path / "floor.toml", n=1, jobs=1).info["failed_replicates"] == 0


@pytest.mark.slow
def test_a_plug_in_and_its_results_need_no_utf8_locale(tmp_path):
    (tmp_path / "règle.py").write_text(PYTHON[1])
    (tmp_path / "floor.toml").write_text(
        TOML[1].replace('plugins = ["floor.py"]', "").replace("with_floor]", '"côte"]'), "utf-8"
    )
    ascii_only = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    line = "-m simest run floor.toml --out floor --plugin règle.py --jobs 1 --no-report"
    done = subprocess.run([sys.executable, *line.split()], cwd=tmp_path, env=ascii_only, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert re.search(r"cote: mean catch [\d,]+ \+/- \d", done.stdout)


def test_every_stage_can_be_a_class_of_ones_own_in_every_worker(loop, paths):
    class Steady(simest.RecruitmentError):
        def log_multipliers(self, years, past, streams):
            return np.zeros(len(years))

    class Halved(simest.Change):
        def factors(self, years, streams, process):
            return np.full(len(years), 0.5)

    class Counting(simest.Sampling):
        def draw(self, source, expected, streams, process, origin):
            return source.year - 2000.0

    class Gloomy(simest.ModelAssessment):
        def assess(self, case):
            return case.fit().scaled(0.1)

    class Thousand(simest.Rule):
        def advise(self, evidence):
            return 1000.0

    class Latest(simest.Interim):
        def factor(self, then, now):
            return now.index("recruit_index")[1][-1]

    class Overrun(simest.Implementation):
        def attempt(self, quota, carried, year, first_year, streams):
            return quota + 7

    class Peak(simest.Metric):
        def per_replicate(self, paths):
            return paths["catch"].max(1)

    procedure = {"assessment": Gloomy(every=3), "rule": Thousand(), "interim": Latest(), "implementation": Overrun()}
    operating = {"recruitment_error": Steady(), "changes": {"recruitment.log_r0": Halved()}}
    sampling, flat = {"recruit_index": Counting()}, {"recruitment.steepness": 1}
    result = loop(
        {"p": procedure}, 3, 2, jobs=2, scenario={"metrics": {"peak": Peak()}}, sampling=sampling, set=flat, **operating
    )
    np.testing.assert_allclose(paths(result, "catch"), [[1007, 2007, 3007]] * 2)
    np.testing.assert_allclose(paths(result, "recruitment"), 0.5 * 7446.57, rtol=1e-5)
    assert (paths(result, "ssb", "estimate")[:, 0] < 0.2 * paths(result, "ssb")[:, 0]).all()
    assert result.summary.query("metric == 'peak'")["value"].item() == pytest.approx(3007)
