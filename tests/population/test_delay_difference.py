"""The age model with a `delay_difference` weight, against the two equations of the delay-difference model."""

import battery
import numpy as np
import pytest

import simest

ALPHA, RHO, RECRUIT_WEIGHT, M, R0, STEEPNESS = 0.8, 0.9, 0.6, 0.3, 1000, 0.7
F = np.array([0.1, 0.5, 0.9, 0.3, 0.05, 0.2, 0.6, 0.4])
DEVIATIONS = np.array([0.3, -0.8, 1.1, 0.2, -0.4, 0.9, -1.0, 0.1])
YEARS = list(range(2001, 2009))


def model(last_age):
    deviations = {"years": [2001, 2008], "value": DEVIATIONS}
    return simest.Model.read({
        "years": [2001, 2008], "ages": [2, last_age], "fishing": {"kind": "parameters"},
        "weight": {"kind": "delay_difference", "recruit_weight": RECRUIT_WEIGHT, "intercept": ALPHA, "slope": RHO},
        "maturity": {"kind": "at_age", "values": [1] * (last_age - 1)},
        "mortality": {"kind": "constant", "rate": M},
        "recruitment": {
            "kind": "beverton_holt", "log_r0": np.log(R0), "steepness": STEEPNESS, "sigma": 0.6,
            "curve_gives": "median", "deviations": deviations,
        },
        "fleets": {"trawl": {"starting_f": dict(zip(YEARS, F, strict=True))}},
        "data": {
            "catch": {"kind": "catch", "fleet": "trawl", "year": YEARS, "value": 1000, "cv": 0.1},
            "weights": {"kind": "mean_body_size", "fleet": "trawl", "year": YEARS, "value": 2, "cv": 0.1},
        },
    })  # fmt: skip


def biomass_per_recruit(f):
    survival = np.exp(-M - f)
    return (survival * ALPHA / (1 - survival) + RECRUIT_WEIGHT) / (1 - RHO * survival)


@pytest.mark.parametrize("last_age", [3, 6])
def test_biomass_mean_weight_and_msy_are_those_of_the_delay_difference_equations(last_age):
    unfished = R0 * biomass_per_recruit(0)
    biomass, numbers, survival, mean_weights = [unfished] * 2, R0 / (1 - np.exp(-M)), np.exp(-M), []
    for f, deviation in zip(F, DEVIATIONS, strict=True):
        depletion = biomass[-2] / unfished
        recruits = (
            R0 * 4 * STEEPNESS * depletion / (1 - STEEPNESS + (5 * STEEPNESS - 1) * depletion) * np.exp(deviation)
        )
        biomass.append(survival * (RHO * biomass[-1] + ALPHA * numbers) + RECRUIT_WEIGHT * recruits)
        numbers, survival = survival * numbers + recruits, np.exp(-M - f)
        mean_weights.append(biomass[-1] / numbers)

    result = simest.fit(model(last_age), estimate=False, hessian=False)
    np.testing.assert_allclose(result.timeseries.query("quantity == 'ssb'")["value"], biomass[2:], rtol=1e-12)
    np.testing.assert_allclose(result.fits.query("kind == 'mean_body_size'")["expected"], mean_weights, rtol=1e-12)

    f = np.linspace(0, 1, 100_001)
    steady = R0 * (4 * STEEPNESS * biomass_per_recruit(f) - (1 - STEEPNESS) * unfished / R0) / (5 * STEEPNESS - 1)
    catch = steady * f / (M + f) * (1 - np.exp(-M - f))
    assert result.reference_points["msy"] == pytest.approx(catch.max(), rel=1e-8)
    assert result.reference_points["f_msy"] == pytest.approx(f[catch.argmax()], abs=1e-5)


@pytest.mark.slow
def test_constant_fmsy_settles_at_msy():
    battery.fmsy_settles_at_msy(model(3))


AGES = {"kind": "age_composition", "fleet": "trawl", "year": [2001], "bins": [2, 3], "value": [[1, 2]]}


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"plus_group": False}, "plus_group: does not go with a `delay_difference` weight"),
        ({"weight.recruit_weight": 9}, "weight.recruit_weight: must be below the asymptotic weight"),
        ({"data.ages": {**AGES, "sample_size": 9}}, "data.ages: needs true ages"),
    ],
)
def test_what_the_plus_group_cannot_give_is_refused(changes, message):
    with pytest.raises(simest.InputError, match=message):
        model(3).with_settings(changes)
