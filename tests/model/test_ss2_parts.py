"""What only Methot (2005) has, since SS3 3.30 dropped it, against its equations written out one length at a time."""

import math

import numpy as np
import pytest
from small_ss3 import SMALL

from simest.estimation.estimator import Estimator
from simest.formats.loading import load_model

LENGTHS = np.arange(6.0, 60, 4)  # the middles of the small model's bins
DOUBLE_LOGISTIC = {"peak": 27, "start": 0.02, "rise_inflection": 0.3, "rise_slope": 0.35, "end": -0.5}
DOUBLE_LOGISTIC |= {"fall_inflection": 0.2, "fall_slope": 0.25, "plateau": 6.8}


def logistic(x):
    return 1 / (1 + math.exp(-x))


def changed(changes):
    return load_model(SMALL).with_settings(changes)


def trawl_curve(settings):
    """(sex, length)"""
    model = changed({"fleets.Trawl.length_selectivity": settings})
    estimator = Estimator(model)
    assert np.isfinite(estimator.objective(estimator.start)[1]).all()
    curves = model.curves(estimator.table, estimator.table.split(estimator.table.start))
    return np.ravel(curves.selection("Trawl", "all").value.by_length)


def estimated(values):
    return {
        key: {"value": value, "lower": value - 0.01, "upper": value + 0.01, "phase": 1} for key, value in values.items()
    }


def limb(x, low, high, inflection, slope):
    """4.9 and 4.11"""
    middle = low + logistic(inflection) * (high - low)
    bottom, top = 0.9999 * logistic(slope * (low - middle)), 1.00001 * logistic(slope * (high - middle))
    power = math.log(0.5) / math.log((0.5 - bottom) / (top - bottom))
    return abs((logistic(slope * (x - middle)) - bottom) / (top - bottom)) ** power


def limbs(x, last):
    peak, start, rise_inflection, rise_slope, end, fall_inflection, fall_slope, plateau = DOUBLE_LOGISTIC.values()
    rise = start + (1 - start) * limb(x, LENGTHS[0], peak, rise_inflection, rise_slope)
    return rise, 1 + (logistic(end) - 1) * limb(x, peak + plateau, last, fall_inflection, fall_slope), logistic(end)


@pytest.mark.parametrize("last", [58, 49.9])
def test_pattern_2_is_a_double_logistic_with_hard_joins(last):
    def selectivity(x):
        rise, fall, final = limbs(x, last)
        return rise if x < 27 else 1 if x <= 33.8 else fall if x <= last else final

    curve = trawl_curve({"kind": "double_logistic", "joins": "hard", "last": last, **estimated(DOUBLE_LOGISTIC)})
    np.testing.assert_allclose(curve, list(map(selectivity, LENGTHS)), rtol=1e-12)


@pytest.mark.parametrize("last", [58, 49.9])
def test_pattern_7_is_a_double_logistic_with_smooth_joins(last):
    def selectivity(x):
        """4.8 and 4.12"""
        (rise, fall, final), (j1, j2, j3) = limbs(x, last), (logistic(10 * (x - join)) for join in (27, 33.8, last))
        return ((rise * (1 - j1) + j1) * (1 - j2) + fall * j2) * (1 - j3) + final * j3

    curve = trawl_curve({"kind": "double_logistic", "last": last, **estimated(DOUBLE_LOGISTIC)})
    np.testing.assert_allclose(curve, list(map(selectivity, LENGTHS)), rtol=1e-12)


def test_pattern_3_has_powers_on_both_sides_of_a_plateau():
    values = {"peak": -0.4, "top": -0.9, "start": -3, "end": -0.5, "rise_power": 0.8, "fall_power": -0.3}
    t1 = 6 + logistic(-0.4) * 52
    t2, t3, t4 = t1 + logistic(-0.9) * (58 - t1), logistic(-3), logistic(-0.5)

    def selectivity(x):
        """4.3"""
        if x < t1:
            return t3 + ((x - 6) / (t1 - 6)) ** 1.8 * (1 - t3)
        return 1 if x <= t2 else 1 + ((x - t2) / (58 - t2)) ** 0.7 * (t4 - 1)

    curve = trawl_curve({"kind": "power_plateau", **estimated(values)})
    np.testing.assert_allclose(curve, list(map(selectivity, LENGTHS)), rtol=1e-12)


def test_pattern_4_is_the_spawning_output_of_a_female():
    eggs = 1.1e-5 * LENGTHS**3.04 / (1 + np.exp(-0.4 * (LENGTHS - 27)))
    np.testing.assert_allclose(trawl_curve({"kind": "fecundity"}), [*eggs, *0 * eggs], rtol=1e-12)


@pytest.mark.parametrize(("unbiased", "half"), [("median", 0), ("mean", 0.5)])
def test_analytic_catchability_with_a_power(unbiased, half):
    """5.3. SS3 3.30 drops the power where catchability floats."""
    plain = {"data.Acoustic_index": {"log_q": {"value": 0, "phase": 0}, "added_constant": 0, "extra_sd.value": 0}}
    sd = np.array([0.1, 0.2, 0.3, 0.15, 0.25, 0.4])
    model = changed(plain).with_settings({"data.Acoustic_index.sd": sd})
    solved = model.with_settings({"data.Acoustic_index": {"power": 0.3, "analytic_q": unbiased}})
    biomass, fitted = (
        each.objective.outputs(each.start).predicted["Acoustic_index"].value for each in map(Estimator, (model, solved))
    )
    misfit = np.log(model.data["Acoustic_index"].value / biomass**1.3)
    q = math.exp((half * len(sd) + (misfit / sd**2).sum()) / (1 / sd**2).sum())
    np.testing.assert_allclose(fitted, q * biomass**1.3, rtol=1e-10)
