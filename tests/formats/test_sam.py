"""SAM's folders, as state-space models. verification/test_state_space.py compares real ones with SAM's answers."""

import numpy as np
import pytest
from small_states import write_sam

import simest
from simest.estimation.estimator import Estimator

OPTIONS = [
    "$corFlag\n4\n$stockRecruitmentModelCode\n62\n$keyBiomassTreat\n-1 -1 1\n$fracMixF\n0.1\n$fracMixObs\n0.1 0 0",
    "$corFlag\n1\n$stockRecruitmentModelCode\n1\n$initState\n1\n$logNMeanAssumption\n1 2\n$fracMixN\n0.1",
    '$corFlag\n3\n$stockRecruitmentModelCode\n61\n$obsCorStruct\n"ID" "US" "ID"\n$keyBiomassTreat\n-1 -1 2',
    "$corFlag\n0\n$stockRecruitmentModelCode\n2\n$keyBiomassTreat\n-1 -1 5",
]


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sam")
    return folder, write_sam(folder)


def test_a_fit_finds_the_truth_and_survives_conversion(stock, tmp_path):
    folder, truth = stock
    result = simest.fit(folder)
    ssb = result.timeseries.query("quantity == 'ssb'")
    assert result.converged and (abs(ssb["value"] - truth) < 3.5 * ssb["se"]).all()
    assert result.fits["one_step_residual"].std() == pytest.approx(1, abs=0.15)
    converted = simest.fit(simest.convert(folder, tmp_path / "native"), hessian=False)
    assert converted.objective == pytest.approx(result.objective, abs=1e-6)


@pytest.mark.parametrize("configuration", OPTIONS)
def test_gradient(configuration, tmp_path):
    write_sam(tmp_path, configuration, np.arange(2001, 2009))
    objective = Estimator(simest.read_model(tmp_path)).objective
    x = objective.table.start[objective.table.estimated]
    step = 1e-5 * np.random.default_rng(1).normal(size=len(x))
    assert objective(x)[1] @ step == pytest.approx((objective(x + step)[0] - objective(x - step)[0]) / 2, rel=1e-4)


@pytest.mark.parametrize(
    "block", ["$stockRecruitmentModelCode\n50", '$obsLikelihoodFlag\n"ALN"', "$newOption\n1", "$keyVarLogN\n0 1"]
)
def test_an_option_is_refused_by_name(block, tmp_path):
    write_sam(tmp_path, block)
    with pytest.raises(simest.InputError, match=block.split()[0][1:]):
        simest.read_model(tmp_path)


def test_a_table_that_is_cut_short_is_named(tmp_path):
    write_sam(tmp_path)
    (tmp_path / "sw.dat").write_text((tmp_path / "sw.dat").read_text()[:-40])
    with pytest.raises(simest.InputError, match=r"sw\.dat"):
        simest.read_model(tmp_path)


@pytest.mark.parametrize("command", [simest.diagnose, simest.mcmc])
def test_what_needs_a_model_without_states_says_so(command, stock):
    with pytest.raises(simest.InputError, match="random effects"):
        command(stock[0])


@pytest.mark.slow
@pytest.mark.parametrize("command", [simest.selftest, simest.bootstrap])
def test_studies(command, stock, tmp_path):
    result = command(stock[0], tmp_path / "study", n=3, jobs=1)
    assert "0 of 3 fits failed" in " ".join(simest.findings(result))
