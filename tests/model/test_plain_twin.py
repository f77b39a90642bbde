"""The engine beside an age model in plain loops, and the engine's different jobs beside each other."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate, fit_in_full
from simest.model.benchmarks import Target
from simest.model.model import Model
from simest.model.objective import Objective
from simest.model.projection import Projection
from simest.model.run import ModelRun
from simest.population.run import Harvesting

YEARS = list(range(2001, 2011))
R0, STEEPNESS, SIGMA, RAMP, Q = 1000.0, 0.7, 0.6, [1995, 2002, 2007, 2012], 0.3
DEVIATIONS = {year: 0.5 * np.sin(1.7 * year) for year in range(1997, 2011)}
F = np.array([np.linspace(0.05, 0.4, 10), np.linspace(0.2, 0.1, 10) * (np.arange(10) != 4)]).T  # (year, fleet)
TIMES = [0.0, 0.1, 0.3, 0.5, 0.9, 1.0, np.nan, 0.3, 0.5, np.nan]


def case(sexes=2, first_age=1, plus_group=True, spawning_time=0.3, initial="equilibrium", initial_f=0.1):
    ages = np.arange(first_age, 9)
    mortality = np.array([0.2 + 0.4 / (1 + ages), 0.3 + 0.3 / (1 + ages)])[:sexes]
    weight = np.array([4 * (1 - np.exp(-0.3 * (ages + 1))) ** 3, 3 * (1 - np.exp(-0.4 * (ages + 1))) ** 3])[:sexes]
    maturity = np.clip(ages / 5, 0, 1)
    return SimpleNamespace(**locals())


def logistic(ages, inflection):
    return 1 / (1 + 19 ** ((inflection - ages) / 2))


def twin(c):
    """Sexes and fleets share a year's deaths by the Baranov equation. The first fleet lands weight, the other fish."""
    count, t, late = len(c.ages), c.spawning_time, c.first_age == 0 and c.spawning_time > 0
    entry = np.array([0.45, 0.55] if c.sexes == 2 else [1.0])
    entry = entry * np.exp(c.mortality[:, 0] * t * late)  # so that one recruit is alive at spawning time

    def selectivity(year):
        return np.array([logistic(c.ages, 2 if year >= 2006 else 3), logistic(c.ages, 4)]) * (c.ages >= late)

    def spawners(n, z):
        female = 1 if c.sexes == 2 else 0.45
        return female * sum(n[0, a] * np.exp(-t * z[0, a]) * c.maturity[a] * c.weight[0, a] for a in range(count))

    def per_recruit(z):
        n = np.zeros((c.sexes, count))
        n[:, 0] = entry
        for a in range(1, count):
            n[:, a] = n[:, a - 1] * np.exp(-z[:, a - 1])
        n[:, -1] /= 1 - np.exp(-z[:, -1]) * c.plus_group
        return n

    def multiplier(year):
        bias = np.interp(year, RAMP, [0, 0.9, 0.9, 0])
        return np.exp(DEVIATIONS[year] - bias * SIGMA**2 / 2) if year in DEVIATIONS else 1.0

    ssb0 = R0 * spawners(per_recruit(c.mortality), c.mortality)
    alpha, beta = 4 * STEEPNESS * R0 / (5 * STEEPNESS - 1), ssb0 * (1 - STEEPNESS) / (5 * STEEPNESS - 1)
    z = c.mortality + c.initial_f * selectivity(YEARS[0])[0]
    phi = spawners(per_recruit(z), z)
    start = R0 if c.initial == "unfished" else alpha - beta / phi
    n = start * per_recruit(z)
    out = {"initial_catch": [(c.initial_f * selectivity(YEARS[0])[0] / z * (1 - np.exp(-z)) * n * c.weight).sum()]}
    for a in range(1, count):
        n[:, a] *= multiplier(YEARS[0] - a)
    ssb = dict.fromkeys(range(YEARS[0] - c.first_age, YEARS[0]), start * phi)

    for year, f, time in zip(YEARS, F, TIMES, strict=True):
        z = c.mortality + f @ selectivity(year)
        parents = ssb[year - c.first_age] if c.first_age else spawners(n, z)
        recruits = alpha * parents / (beta + parents) * multiplier(year)
        n[:, 0] = recruits * entry
        ssb[year] = spawners(n, z)
        caught = [f[k] * selectivity(year)[k] / z * (1 - np.exp(-z)) * n for k in range(2)]
        seen = n * (1 - np.exp(-z)) / z if np.isnan(time) else n * np.exp(-time * z)
        seen = seen * logistic(c.ages, 1) * ((c.ages > 0) | (np.nan_to_num(time) >= t))
        this_year = {
            "numbers": n.copy(),
            "ssb": ssb[year],
            "recruitment": recruits,
            "biomass": (n * c.weight * (c.ages >= late)).sum(),
            "depletion": ssb[year] / ssb0,
            "f": f.sum(),
            "catch": (sum(caught) * c.weight).sum(),
            "trawl_catch": (caught[0] * c.weight).sum(),
            "line_catch": caught[1].sum(),
            "index": Q * (seen * c.weight).sum(),
            "counts": Q * seen.sum(),
            "trawl_ages": caught[0].ravel() / caught[0].sum(),
            "survey_ages": seen.sum(0) / seen.sum(),
        }
        for name, value in this_year.items():
            out.setdefault(name, []).append(value)
        alive = n * np.exp(-z)
        n[:, 0], n[:, 1:] = 0, alive[:, :-1]
        n[:, -1] += alive[:, -1] * c.plus_group
    return {name: np.array(values) for name, values in out.items()}


def model_of(c, fishing="parameters"):
    """The same stock in simest, with the twin's results as its data."""
    truth = twin(c)

    def by_sex(values):
        return {"kind": "at_age", "values": {"value": values[0], "male": values[1] if c.sexes == 2 else None}}

    def curve(inflection, **more):
        inflection = {"value": inflection, "lower": 0, "upper": 8, "phase": 2, **more}
        return {"age_selectivity": {"kind": "logistic", "inflection": inflection, "width": 2}}

    def source(name, kind, fleet, **more):
        return {name: {"kind": kind, "fleet": fleet, "year": YEARS, "value": truth[name], **more}}

    def series(first, last):
        return {"years": [first, last], "value": [DEVIATIONS[year] for year in range(first, last + 1)]}

    index = {"time": TIMES, "sd": 0.1, "log_q": np.log(Q)}
    ages = {"bins": c.ages, "sample_size": 200}
    model = Model.read({
        "years": [YEARS[0], YEARS[-1]], "ages": [c.first_age, 8], "sexes": c.sexes, "plus_group": c.plus_group,
        "spawning_time": c.spawning_time, "female_fraction": 0.45, "mortality": by_sex(c.mortality),
        "weight": by_sex(c.weight), "maturity": {"kind": "at_age", "values": c.maturity}, "fishing": {"kind": fishing},
        "recruitment": {
            "kind": "beverton_holt", "log_r0": {"value": np.log(R0), "phase": 1}, "steepness": STEEPNESS,
            "sigma": SIGMA, "early_deviations": series(1997, 2002), "deviations": series(2003, 2010),
            "bias_ramp": {"years": RAMP, "maximum": 0.9}, "initial": c.initial,
        },
        "fleets": {
            "trawl": {**curve(3, blocks=[{"years": [2006, 2010], "value": 2, "phase": 2}]), "initial_f": c.initial_f},
            "line": {**curve(4, phase=0), "catch_units": "numbers"},
        },
        "surveys": {"survey": curve(1)},
        "data": {
            **source("trawl_catch", "catch", "trawl", sd=0.05), **source("line_catch", "catch", "line", sd=0.05),
            **source("initial_catch", "initial_catch", "trawl", sd=0.05, year=[2000]),
            **source("index", "index", "survey", **index),
            **source("counts", "index", "survey", units="numbers", **index),
            **source("trawl_ages", "age_composition", "trawl", sexes="both" if c.sexes == 2 else "combined", **ages),
            **source("survey_ages", "age_composition", "survey", time=TIMES, **ages),
        },
    })  # fmt: skip
    log_f = {
        f"fleets.{fleet}.log_f.{year}": np.log(f)
        for fleet, series in zip(model.fleets, F.T, strict=True)
        for year, f in zip(YEARS, series, strict=True)
        if f > 0 and fishing == "parameters"
    }
    return model.with_values(log_f), truth


def at_start(model):
    objective = Objective(model)
    start = objective.table.start[objective.table.estimated]
    return objective, start, objective.outputs(start)


def named(cases):
    return pytest.mark.parametrize("options", cases, ids=lambda options: "-".join(map(str, options)))


SHAPES = list(itertools.product([1, 2], [0, 1, 2], [True, False], [0.0, 0.3]))
STARTS = [("unfished", 0.0), ("unfished", 0.1), ("equilibrium", 0.1)]
SOME = [(1, 0, True, 0.0), (2, 0, False, 0.3), (2, 1, True, 0.0), (1, 2, True, 0.7)]


@named([shape + start for shape in SHAPES for start in STARTS])
def test_engine_equals_twin(options):
    model, truth = model_of(case(*options))
    table = model.parameter_table()
    run = ModelRun(model, table, table.split(table.start), Harvesting(F[:, None]))
    np.testing.assert_allclose(run.history.numbers[:, 0, 0], truth["numbers"], rtol=1e-11)
    quantities = [truth[name] for name in ("ssb", "recruitment", "biomass", "depletion", "f", "catch")]
    np.testing.assert_allclose(run.history.quantities(), quantities, rtol=1e-11)
    for name, expected in run.expected.items():
        np.testing.assert_allclose(expected.value, truth[name], rtol=1e-11, err_msg=name)


@named(SOME)
@pytest.mark.parametrize("fishing", ["hybrid", "exact", "parameters"])
def test_each_method_takes_the_catch_on_tape_and_in_numpy(options, fishing):
    model, truth = model_of(case(*options), fishing)
    model = model.with_settings({"fishing.rounds": 30} if fishing == "hybrid" else {})
    objective, start, taped = at_start(model)
    np.testing.assert_allclose(taped.f[:, 0], F, rtol=1e-9)
    for name in model.data:
        np.testing.assert_allclose(taped.predicted[name].value, truth[name], rtol=1e-9, err_msg=name)
    plain = objective.compute({"estimates": start, **objective.inputs(model.observed)})
    taped = objective.tape.outputs
    assert plain.keys() == taped.keys()
    for name in plain:
        np.testing.assert_allclose(taped[name], plain[name], rtol=1e-11, atol=1e-10, err_msg=name)


def test_the_usual_four_hybrid_rounds_come_close():
    np.testing.assert_allclose(at_start(model_of(case(), "hybrid")[0])[2].f[:, 0], F, rtol=1e-3)


def test_a_fleet_at_the_cap_leaves_the_other_catch_right():
    model, truth = model_of(case(), "exact")
    outputs = at_start(model.with_settings({"fishing.max_f": 0.3}))[2]
    assert outputs.f[-1, 0, 0] == 0.3 and outputs.predicted["trawl_catch"].value[-1] < 0.9 * truth["trawl_catch"][-1]
    np.testing.assert_allclose(outputs.predicted["line_catch"].value, truth["line_catch"], rtol=1e-9)


@pytest.mark.parametrize("fishing", ["hybrid", "exact", "parameters"])
def test_a_missing_catch_gets_an_estimated_f(fishing):
    model, truth = model_of(case(), fishing)
    catch = np.where(np.array(YEARS) == 2007, np.nan, truth["trawl_catch"])
    precise = {"data.index.sd": 0.002, "data.survey_ages.sample_size": 1e5}
    estimator = Estimator(model.with_settings({"data.trawl_catch.value": catch, **precise}))
    optimum = fit_in_full(estimator, estimator.model.observed)
    assert optimum.converged
    assert np.exp(estimator.named(optimum.x)["fleets.trawl.log_f.2007"]) == pytest.approx(F[6, 0], rel=0.02)


@named(SOME)
def test_reference_points_equal_a_long_projection(options):
    estimator = Estimator(model_of(case(*options))[0])
    start, projection = (
        estimator.objective.terminal_state(estimator.start),
        Projection(estimator.model, estimator.table),
    )

    def settled(f):
        now = start
        for _ in range(600):
            outcome = projection.advance(now, 1.0, f * start.relative_f)
            now = outcome.after
        ssb, recruitment, _, depletion, _, catch, *_ = outcome.quantities
        return SimpleNamespace(ssb=ssb, recruitment=recruitment, depletion=depletion, catch=catch)

    points = {name: estimator.reference_points.at(Target.parse(name), start) for name in ("msy", "spr45", "b40")}
    for point in points.values():
        end = settled(point.f)
        np.testing.assert_allclose([end.ssb, end.recruitment, end.catch], [point.ssb, point.recruitment, point.catch])
    unfished, at_spr = settled(0.0), settled(points["spr45"].f)
    assert at_spr.ssb / at_spr.recruitment == pytest.approx(0.45 * unfished.ssb / unfished.recruitment)
    assert settled(points["b40"].f).depletion == pytest.approx(0.4)
    assert all(settled(points["msy"].f * change).catch < points["msy"].catch for change in (0.99, 1.01))


@pytest.mark.parametrize("name", ["msy", "spr45", "b40", "f0.1", 0.2])
def test_standard_errors_of_reference_points_equal_finite_differences(name):
    prior = {"kind": "normal", "mean": 1, "sd": 0.1}
    model = model_of(case(), "hybrid")[0].with_settings({"mortality.factor": {"value": 1, "phase": 3, "prior": prior}})
    estimator, target = Estimator(model), Target.parse(name)
    estimate = Estimate.at(estimator, fit_in_full(estimator, model.observed), hessian=True)
    x, uncertainty = estimate.optimum.x, estimate.uncertainty
    assert estimate.converged

    def point(x):
        return np.array(estimator.reference_points.at(target, estimator.objective.terminal_state(x)))

    jacobian = np.array(
        [(point(x + step) - point(x - step)) / 2e-4 for step in 1e-4 * np.eye(len(x))[uncertainty.free]]
    )
    by_differences = np.sqrt(np.diag(jacobian.T @ uncertainty.covariance @ jacobian))
    by_delta = uncertainty.of_reference_point(target, estimator.objective.terminal_state(x), point(x)[0])
    np.testing.assert_allclose(by_delta, by_differences, rtol=1e-4, atol=1e-7)
