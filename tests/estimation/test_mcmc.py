"""The posterior density, the files of an MCMC run, and what else can use them."""

import warnings

import numpy as np
import pytest
from experiments import INDEX, model_with

import simest
from simest.cli import main
from simest.errors import InputError
from simest.estimation.estimator import Estimator
from simest.estimation.posterior import Unbounded, for_sampling
from simest.reporting import findings
from simest.studies.one_model import chains

UNINFORMED = {"value": 0.6, "lower": 0.5, "upper": 0.9, "phase": 1}


@pytest.fixture(scope="module")
def model():
    """Eggs per weight cancel from everything but the unit of spawning biomass, so they keep their flat prior."""
    settings = {"fishing": {"kind": "hybrid"}, "fecundity.intercept": UNINFORMED, "fecundity.kind": "per_weight"}
    return simest.read_model("li2021").with_settings({**settings, "recruitment.early_deviations": False})


@pytest.fixture(scope="module")
def sampled(model, tmp_path_factory):
    return simest.mcmc(model, tmp_path_factory.mktemp("mcmc"), 300, warmup=150, chains=2, jobs=1)


def test_the_density_has_the_jacobian_of_every_kind_of_bound():
    bounds = {"growth.k": {"value": 0.4, "lower": 0.1, "upper": 1, "phase": 1}, "data.tested.log_q.lower": -np.inf}
    bounds |= {"fleets.trawl.retention.inflection.phase": 1, "data.tested.log_q.upper": 2}
    estimator = Estimator(model_with(INDEX).with_settings(bounds))
    density = Unbounded(estimator)
    u, steps = density.of(estimator.start), 1e-6 * np.eye(len(estimator.start))
    np.testing.assert_allclose(density.natural(u), estimator.start)

    def constant(u):
        slopes = np.array([(density.natural(u + step) - density.natural(u - step)) @ step for step in steps]) / 2e-12
        return density(u)[0] - estimator.objective(density.natural(u))[0] + np.log(abs(slopes)).sum()

    assert constant(u + 0.05) == pytest.approx(constant(u), abs=1e-6)
    differences = [(density(u + step)[0] - density(u - step)[0]) / 2e-6 for step in steps]
    np.testing.assert_allclose(density(u)[1], differences, rtol=1e-5, atol=1e-6)


def test_every_drawn_deviation_gets_the_full_bias_correction(groundfish):
    model = for_sampling(groundfish)
    table = model.parameter_table()
    corrections = model.curves(table, table.split(table.start)).recruitment.value.corrections(model.all_years)
    np.testing.assert_allclose(corrections, 0.8**2 / 2)


def test_draws_agree_with_the_hessian_and_keep_a_flat_prior(model, sampled):
    posterior = sampled.parameters.set_index("name")
    assert posterior.loc["fecundity.intercept", ["value", "se"]].tolist() == pytest.approx(
        [0.7, 0.4 / 12**0.5], abs=0.02
    )
    fit = (
        simest.fit(model.with_settings({"fecundity.intercept": 0.7}))
        .parameters.set_index("name")
        .loc["data.index.log_q"]
    )
    assert posterior.loc["data.index.log_q", "value"] == pytest.approx(fit["value"], abs=0.5 * fit["se"])
    assert posterior.loc["data.index.log_q", "se"] == pytest.approx(fit["se"], rel=0.2)


def test_arviz_opens_the_result_and_finds_the_same_r_hat(sampled):
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        import arviz
    opened = arviz.from_netcdf(sampled.folder / "posterior.nc")
    assert opened.posterior["ssb"].shape == (2, 300, 30) and "diverging" in opened.sample_stats
    np.testing.assert_allclose(arviz.rhat(opened)["parameters"], sampled.parameters["r_hat"])
    assert "R-hat" in (sampled.folder / "report.html").read_text("utf-8")


def test_draws_condition_an_operating_model(model, sampled):
    truth = {"model": model, "uncertainty": "posterior", "posterior": sampled.folder}
    scenario = {
        "kind": "closed_loop",
        "years": 1,
        "procedures": {"none": {"rule": {"kind": "constant_catch", "catch": 0}}},
    }
    result = simest.run({**scenario, "operating_models": {"truth": truth}}, n=60, jobs=1)
    final = sampled.timeseries.query("quantity == 'depletion'").iloc[-1]
    assert result.results.query("quantity == 'depletion'")["truth"].std() == pytest.approx(final["se"], rel=0.4)
    others = {
        "only one of the two estimates": {"model": "li2021"},
        "their data, fixed values or priors differ": {"set": {"mortality.rate": 0.21}},
        "it has draws of fecundity.intercept outside": {"set": {"fecundity.intercept.upper": 0.7}},
    }
    for cause, other in others.items():
        with pytest.raises(InputError, match=f"is the posterior of another model: {cause}"):
            simest.run({**scenario, "operating_models": {"truth": {**truth, **other}}}, n=1, jobs=1)


@pytest.mark.slow
def test_the_four_kinds_of_interval_stand_side_by_side(model):
    model = model.with_settings({"fecundity.intercept": 0.7})
    sampled = simest.mcmc(model, draws=400, warmup=100, chains=1, jobs=1)
    result = simest.diagnose(model, n=3, peels=0, jitters=0, posterior=sampled.folder, jobs=1)
    rows = result.tables["intervals"].query("quantity == 'depletion.30'").set_index("method")
    assert rows.index.tolist() == ["delta", "profile", "bootstrap", "mcmc"]
    assert rows.loc["mcmc", ["lower", "upper"]].tolist() == pytest.approx(
        rows.loc["profile", ["lower", "upper"]].tolist(), rel=0.1
    )


def test_a_chain_that_fails_is_reported_and_the_other_finishes(model, monkeypatch):
    run_chain = chains.run_chain
    monkeypatch.setattr(chains, "run_chain", lambda *given: run_chain(*given) if given[3] == 2 else 1 / 0)
    result = simest.mcmc(model, draws=20, warmup=20, chains=2, jobs=1)
    assert not result.converged and result.draws["chain"].unique().tolist() == [2]
    assert "Chain 1 failed: ZeroDivisionError" in " ".join(findings(result))
    checks = simest.diagnose(model, n=0, peels=0, jitters=0, posterior=result.folder, jobs=1)
    assert "did not converge" in checks.info["model"]["notes"][-1]


def test_without_the_extra_the_command_says_how_to_install_it(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr("simest.api.diagnosing.find_spec", lambda _: None)
    with pytest.raises(SystemExit, match="2"):
        main(["mcmc", "li2021", "--out", str(tmp_path)])
    assert 'pip install "simest[mcmc]"' in capsys.readouterr().err
