"""Self-tests of the shipped models that count by size. `structure_cross_test` has the others with noise."""

import numpy as np
import pytest

import simest
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import fit_in_full

QUICK = [("crab_size", "size"), ("cod_age_size", "age")]


@pytest.fixture(params=[*QUICK, ("cod_age_size", "size"), ("cod_age_size", "age_size")], ids="-".join)
def model(request, full):
    if not (full or request.param in QUICK):
        pytest.skip("needs --full")
    by_age = {"fleets.trawl.age_selectivity": False} if request.param == ("cod_age_size", "size") else {}
    return simest.read_model(request.param[0]).with_settings({"dynamics": request.param[1], **by_age})


@pytest.mark.parametrize("penalty", [0.001, 1])
def test_data_without_noise_give_back_the_stock_with_its_recruitments(model, penalty, request):
    """The refit starts from the file's values. `penalty` is the weight of that on recruitment deviations."""
    if model.dynamics == "size" and penalty == 1:
        reason = "sizes alone say little about some recruitments, and the penalty shrinks those"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    estimator = Estimator(model)
    outputs = estimator.objective.outputs(fit_in_full(estimator, model.observed).x)
    truth = outputs.quantities[0].copy()
    exact = {name: source.without_noise(outputs.expected(name)) for name, source in model.data.items()}
    estimator = Estimator(model.with_settings({"recruitment.weight": penalty}))
    refit = fit_in_full(estimator, exact)
    errors = estimator.objective.outputs(refit.x).quantities[0] / truth - 1
    print(f"largest error {np.abs(errors).max():.4f}")
    assert refit.converged and np.abs(errors).max() < 0.01


@pytest.mark.parametrize("model", [("crab_size", "size"), ("cod_age_size", "size")], ids="-".join, indirect=True)
def test_with_noise_the_median_error_of_every_year_is_small(model, full):
    """The quick subset widens the limit by two Monte Carlo standard errors."""
    result = simest.selftest(model, n=400 if full else 20, hessian=False, jobs=1)
    rows = result.summary.query("quantity == 'ssb' and metric == 'median_relative_error'")
    worst, final = rows.loc[rows["value"].abs().idxmax()], rows.iloc[-1]
    print(f"final {final['value']:+.4f} ± {final['mc_se']:.4f}, worst {worst['value']:+.4f}")
    assert result.info["failed_fits"] + result.info["failed_replicates"] == 0
    assert (rows["value"].abs() <= 0.03 + (0 if full else 2) * rows["mc_se"]).all()
