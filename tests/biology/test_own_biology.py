"""Users' own curves and likelihoods. Each restates a built-in one, and so must give its answers."""

import pickle

import numpy as np
import pytest

import simest
from simest.estimation.estimator import Estimator
from simest.model.benchmarks import Target


class Bertalanffy(simest.GrowthCurve, kind="test_bertalanffy"):
    asymptote: simest.Value = simest.parameter("cm", 1, 500, "L∞")
    k: simest.Value = simest.parameter("per year", 0.01, 3, "k")
    t0: simest.Value = simest.parameter("years", -5, 5, "t₀")

    def length(self, age):
        return self.asymptote * (1 - np.exp(-self.k * (age - self.t0)))


class BertalanffyWithIncrement(Bertalanffy, kind="test_bertalanffy_increment"):
    def increment(self, length, dt):
        return (self.asymptote - length) * (1 - np.exp(-self.k * dt))


class Beverton(simest.StockRecruit, kind="test_beverton"):
    steepness: simest.Value = simest.parameter("", 0.2, 1, "h", by_sex=False)

    def recruits(self, ssb, r0, ssb0):
        return 4 * self.steepness * r0 * ssb / (ssb0 * (1 - self.steepness) + ssb * (5 * self.steepness - 1))


class Ricker(simest.StockRecruit, kind="test_ricker"):
    compensation: simest.Value = simest.parameter("", 0, 20, "β", by_sex=False)

    def recruits(self, ssb, r0, ssb0):
        return r0 * ssb / ssb0 * np.exp(self.compensation * (1 - ssb / ssb0))


class HockeyStick(simest.StockRecruit, kind="test_hockey_stick"):
    corner: float

    def recruits(self, ssb, r0, ssb0):
        return r0 * np.minimum(ssb / (self.corner * ssb0), 1)


class FallingM(simest.NaturalMortality, kind="test_falling"):
    rate: simest.Value = simest.parameter("per year", 0, 2, "of old fish")
    by: str = "age"

    def mortality(self, age, length, weight):
        return self.rate * {"age": 1 + 1 / (1 + age), "length": 60 / length, "weight": weight**-0.3}[self.by]


class Ogive(simest.Maturity, kind="test_ogive"):
    half: simest.Value = simest.parameter("cm", 0, 100, "L50")

    def curve(self, x):
        return simest.math.logistic(0.3 * (x - self.half))


class Kept(simest.Retention, kind="test_kept"):
    half: simest.Value = simest.parameter("cm", 0, 100, "L50")

    def curve(self, x):
        return simest.math.logistic((x - self.half) / 4)


class Bell(simest.Prior, kind="test_bell"):
    def nll(self, value):
        return 0.5 * ((value - 0.2) / 0.05) ** 2


class Lognormal(simest.Likelihood, kind="test_lognormal"):
    sd: simest.Value = simest.parameter("", 0, 5, "added to the table's", by_sex=False)
    summed: bool = False
    shift: float = 0
    spread: float = 1

    def nll(self, observed, expected):
        sd = self.stated_sd + self.sd
        terms = 0.5 * (np.log(observed / expected) / sd) ** 2 + np.log(sd)
        return terms.sum() if self.summed else terms

    def sample(self, expected, rng):
        return expected * np.exp(self.shift + self.spread * (self.stated_sd + self.sd) * rng.standard_normal())


class Multinomial(simest.Likelihood, kind="test_multinomial"):
    by_row: bool = False
    fewer: int = 1

    def nll(self, observed, expected):
        terms = self.stated_sample_size * observed * np.log(observed / expected)
        return terms.sum(axis=1) if self.by_row else terms

    def sample(self, expected, rng):
        return rng.multinomial(self.stated_sample_size // self.fewer, expected)


class Dirichlet(simest.Likelihood, kind="test_dirichlet"):
    precision: simest.Value = simest.parameter("", 1, 1e4, "the sum of the weights", by_sex=False)
    seeded: bool = True

    def nll(self, observed, expected):
        weights = self.precision * expected
        by_bin = simest.math.log_gamma(weights) - (weights - 1) * np.log(observed)
        return by_bin.sum(axis=-1, keepdims=True) - simest.math.log_gamma(self.precision)

    def sample(self, expected, rng):
        return (rng if self.seeded else np.random.default_rng()).dirichlet(self.precision * expected)


def estimated(value):
    return {"value": value, "estimate": True}


SPREAD = {"young_age": 1, "old_age": 25, "young_cv": 0.1, "old_cv": 0.08}
CURVE = {"k": estimated(0.15), "t0": estimated(-1.8), **SPREAD}
RECRUITS = {"log_r0": estimated(9.5), "sigma": 0.8, "initial": "equilibrium"}
FISHED = {"fleets.fishery.initial_f": estimated(0.03)}
INDEX, AGES = "data.trawl_index", "data.trawl_ages"
PAIRS = {  # the changes to the model with the user's class, and with the built-in one
    "growth": (
        {"growth": {"kind": "test_bertalanffy", "asymptote": estimated(72), **CURVE}},
        {"growth": {"kind": "von_bertalanffy", "linf": estimated(72), **CURVE}},
    ),
    "growth in the plus group": (
        {"growth": {"kind": "test_bertalanffy_increment", "asymptote": estimated(72), "plus_group": "curve", **CURVE}},
        {"growth": {"kind": "von_bertalanffy", "linf": estimated(72), "plus_group": "curve", **CURVE}},
    ),
    "growth by size": (
        {"dynamics": "age_size", "growth": {"kind": "test_bertalanffy_increment", "asymptote": estimated(72), **CURVE}},
        {"dynamics": "age_size", "growth": {"kind": "von_bertalanffy", "linf": estimated(72), **CURVE}},
    ),
    "Beverton-Holt": (
        {"recruitment": {"kind": "test_beverton", "steepness": estimated(0.7), **RECRUITS}, **FISHED},
        {"recruitment": {"kind": "beverton_holt", "steepness": estimated(0.7), **RECRUITS}, **FISHED},
    ),
    "Ricker": (
        {"recruitment": {"kind": "test_ricker", "compensation": estimated(1.4), **RECRUITS}, **FISHED},
        {"recruitment": {"kind": "ricker", "compensation": estimated(1.4), **RECRUITS}, **FISHED},
    ),
    "mortality": (
        {"mortality": {"kind": "test_falling", "rate": estimated(0.1)}},
        {"mortality": {"kind": "at_age", "values": 1 + 1 / (1 + np.arange(41)), "factor": estimated(0.1)}},
    ),
    "maturity": (
        {"maturity": {"kind": "test_ogive", "half": estimated(50)}},
        {"maturity": {"kind": "logistic", "by": "length", "inflection": estimated(50), "slope": 0.3}},
    ),
    "retention": (
        {"fleets.fishery.retention": {"kind": "test_kept", "half": estimated(40)}},
        {"fleets.fishery.retention": {"kind": "logistic", "inflection": estimated(40), "width": 4}},
    ),
    "prior": (
        {"mortality.rate": {**estimated(0.1), "prior": {"kind": "test_bell"}}},
        {"mortality.rate": {**estimated(0.1), "prior": {"kind": "normal", "mean": 0.2, "sd": 0.05}}},
    ),
    "index": (
        {f"{INDEX}.likelihood": {"kind": "test_lognormal", "sd": estimated(0.1)}},
        {f"{INDEX}.extra_sd": estimated(0.1)},
    ),
    "index, summed": (
        {f"{INDEX}.likelihood": {"kind": "test_lognormal", "sd": estimated(0.1), "summed": True}},
        {f"{INDEX}.extra_sd": estimated(0.1)},
    ),
    "pooled composition": (
        {f"{AGES}.likelihood": {"kind": "test_multinomial"}, f"{AGES}.tail_compression": 0.02},
        {f"{AGES}.tail_compression": 0.02},
    ),
    "composition by row": ({f"{AGES}.likelihood": {"kind": "test_multinomial", "by_row": True}}, {}),
}


def answers(model):
    """The objective, its gradient in order of size, and MSY."""
    estimator = Estimator(model)
    objective, gradient = estimator.objective(estimator.start)
    msy = estimator.reference_points.at(Target("msy"), estimator.objective.terminal_state(estimator.start))
    return [objective, *np.sort(gradient), *msy]


@pytest.mark.parametrize("name", PAIRS)
def test_a_restated_part_gives_the_built_in_answers(groundfish, name):
    own, built_in = (groundfish.with_settings(changes) for changes in PAIRS[name])
    np.testing.assert_allclose(answers(pickle.loads(pickle.dumps(own))), answers(built_in), rtol=1e-6, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["index", "composition by row", "Beverton-Holt"])
def test_and_the_same_simulated_data(groundfish, name):
    own, built_in = (simest.selftest(groundfish.with_settings(each), n=2, jobs=1).results for each in PAIRS[name])
    found, wanted = (each.query("quantity == 'ssb'")["estimate"].to_numpy() for each in (own, built_in))
    np.testing.assert_allclose(found, wanted, rtol=1e-3)


@pytest.mark.parametrize("corner", [0.25, 0.3, 0.4, 0.5, 0.7])
def test_msy_under_a_hockey_stick_is_at_its_corner(groundfish, corner):
    estimator = Estimator(
        groundfish.with_settings({"recruitment": {"kind": "test_hockey_stick", "corner": corner, "log_r0": 10}})
    )
    end = estimator.objective.terminal_state(estimator.start)
    assert estimator.reference_points.at(Target("msy"), end).ssb / end.ssb0 == pytest.approx(corner, rel=1e-3)


@pytest.mark.parametrize("by", ["length", "weight"])
def test_mortality_is_given_the_mean_size_at_mid_year(groundfish, by):
    growth = {"kind": "von_bertalanffy", "linf": 70, "k": 0.15, "t0": -2, "young_cv": 0.05, "old_cv": 0.05}
    model = groundfish.with_settings({"growth": growth, "mortality": {"kind": "test_falling", "rate": 0.1, "by": by}})
    table = model.parameter_table()
    rates = model.curves(table, table.split(table.start)).mortality_rate(0).value[0, 0]
    lengths = 70 * (1 - np.exp(-0.15 * (np.arange(41) + 2.5)))
    weights = 1e-5 * lengths**3 * (1 + 3 * 0.05**2)  # the third moment of a normal distribution
    np.testing.assert_allclose(rates, 0.1 * (60 / lengths if by == "length" else weights**-0.3), rtol=1e-3)


@pytest.mark.parametrize(
    "source, likelihood, verdict",
    [
        (INDEX, {"kind": "test_lognormal", "sd": estimated(0.1)}, "agrees with its sampler"),
        (INDEX, {"kind": "test_lognormal", "sd": 0.1, "shift": 0.05}, "biased estimate of the expected values"),
        (INDEX, {"kind": "test_lognormal", "sd": 0.1, "spread": 2}, "times the variance that `nll` assumes"),
        (AGES, {"kind": "test_dirichlet", "precision": 90}, "takes the log of empty bins"),
        (AGES, {"kind": "test_dirichlet", "precision": 90, "seeded": False}, "must draw its random numbers from `rng`"),
        (AGES, {"kind": "test_multinomial"}, "agrees with its sampler"),
        (AGES, {"kind": "test_multinomial", "fewer": 3}, "times the variance that `nll` assumes"),
    ],
)
def test_check_compares_a_likelihood_with_its_sampler(groundfish, source, likelihood, verdict):
    checked = simest.check(groundfish.with_settings({f"{source}.likelihood": likelihood}))
    assert verdict in checked.lines[-1]
    assert checked.passed == verdict.startswith("agrees")


def test_a_fit_with_own_likelihoods_has_residuals_and_a_report(groundfish, tmp_path):
    own = groundfish.with_settings(PAIRS["index, summed"][0] | PAIRS["composition by row"][0])
    residuals = simest.fit(own, tmp_path / "fit").fits.query("source == 'trawl_index'")["residual"]
    assert 0.5 < residuals.std() < 1.5
    assert (tmp_path / "fit" / "report.html").exists()


@pytest.mark.parametrize(
    "base, key, methods",
    [
        (simest.GrowthCurve, "growth", "`length`"),
        (simest.NaturalMortality, "mortality", "`mortality`"),
        (simest.StockRecruit, "recruitment", "`recruits`"),
        (simest.Maturity, "maturity", "`curve`"),
        (simest.Retention, "fleets.fishery.retention", "`curve`"),
        (simest.Prior, "mortality.rate.prior", "`nll`"),
        (simest.Likelihood, f"{INDEX}.likelihood", "`nll` and `sample`"),
    ],
)
def test_a_missing_method_is_named_on_loading(groundfish, base, key, methods):
    class Unfinished(base, kind="test_unfinished"):
        pass

    with pytest.raises(simest.InputError, match=f"{key}.kind: the class Unfinished must define {methods}"):
        groundfish.with_settings({key: {"kind": "test_unfinished"}})


class OffCurve(simest.StockRecruit, kind="test_off_curve"):
    def recruits(self, ssb, r0, ssb0):
        return 2 * r0 * ssb / (ssb + 0.5 * ssb0)


class WrongIncrement(Bertalanffy, kind="test_wrong_increment"):
    def increment(self, length, dt):
        return (self.asymptote - length) * self.k * dt


@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"recruitment": {"kind": "test_off_curve", "log_r0": 9}}, "must give r0 where ssb is ssb0, but gives 1.333"),
        ({"growth": {"kind": "test_wrong_increment", "asymptote": 72, **CURVE}}, "does not keep a fish on the curve"),
        ({"growth": {"kind": "test_bertalanffy", "asymptote": 72, **CURVE, "memory": True}}, "needs the method `incr"),
        ({**PAIRS["growth"][0], "dynamics": "age_size"}, "counted by size need the method `increment"),
        ({"growth": {"kind": "test_bertalanffy", "asymptote": 72, **CURVE, "t0": 3}}, "length is negative at x = 1"),
        ({**PAIRS["index"][0], f"{INDEX}.log_q": 0, f"{INDEX}.analytic_q": "mean"}, "estimate `log_q`"),
    ],
)
def test_a_formula_that_cannot_serve_is_refused(groundfish, changes, cause):
    with pytest.raises(simest.InputError, match=cause):
        groundfish.with_settings(changes)
