"""SPiCT's inputs, as surplus production models."""

import pytest
from small_states import spict_inputs, write_spict

import simest
from simest.formats.spict import spict_model


def msy(result):
    return result.info["reference_points"]["msy"]


def test_a_fit_finds_the_truth_and_survives_conversion(tmp_path):
    result = simest.fit(write_spict(tmp_path / "stock"))
    assert result.converged and msy(result) == pytest.approx(100, rel=0.15)
    assert 0 < result.info["advice"]["catch"] < 200
    converted = simest.fit(simest.convert(tmp_path / "stock", tmp_path / "native"), hessian=False)
    assert converted.objective == pytest.approx(result.objective, abs=1e-6)


def test_the_plain_model_finds_the_truth():
    result = simest.fit(spict_model(spict_inputs(), "plain", is_yearly=True))
    assert result.converged and msy(result) == pytest.approx(100, rel=0.15)


@pytest.mark.parametrize("change", [{"timevaryinggrowth": True}, {"nseasons": 2}, {"obsC": [1, 2]}, {"msytype": "x"}])
def test_a_setting_is_refused_by_name(change, tmp_path):
    with pytest.raises(simest.InputError, match=next(iter(change))):
        simest.read_model(write_spict(tmp_path, **change))


@pytest.mark.slow
def test_a_self_test_with_robust_errors(tmp_path):
    result = simest.selftest(write_spict(tmp_path / "stock", robflagc=1), tmp_path / "study", n=3, jobs=1)
    assert "Self-test of 3 replicates" in " ".join(simest.findings(result))
