"""Compositions. A block has one likelihood, and becomes a source for each gear and sex that its rows name."""

import math
from typing import Any, NamedTuple

import numpy as np

from simest.autodiff import pool
from simest.formats.iscam.current.control import (
    CORRELATED,
    LOGISTIC_NORMAL,
    MULTINOMIAL,
    MULTIVARIATE_LOGISTIC,
    NOT_FITTED,
    Likelihood,
)
from simest.formats.iscam.current.data import BOTH, MALE, AgeRow, CompositionBlock
from simest.formats.iscam.current.reading import SEXES, CurrentReading
from simest.formats.iscam.current.sources import fitted_rows, put_source
from simest.formats.iscam.reading import gear_name
from simest.formats.iscam.sources import Origin, effective_sizes, simulated_size
from simest.observations.pooling import Pooling

_LOG_VARIANCES = (-4.65, 5.3)  # iSCAM's bounds. It starts midway between them
_STARTS = {"log_age_tau2": sum(_LOG_VARIANCES) / 2, "phi1": 0.01, "phi2": 0.5}
_LARGEST_CORRELATION = 0.999


class _Starts(NamedTuple):
    """Of the parameters of a logistic-normal likelihood, as iSCAM has them."""

    log_variance: float
    first: float
    second: float


def put_compositions(reading: CurrentReading) -> dict[str, Origin]:
    blocks, origins = reading.data.compositions, dict[str, Origin]()
    starts = zip(*(reading.take_values(name, [start] * len(blocks)) for name, start in _STARTS.items()), strict=True)
    for number, (block, likelihood, start) in enumerate(zip(blocks, reading.control.likelihoods, starts, strict=True)):
        samples = _by_source(reading, block, number)
        for name, rows in samples.items():
            source = _source(reading, block, likelihood, rows)
            if likelihood.type == MULTINOMIAL:
                source |= _multinomial(reading, block, likelihood, rows)
            else:
                source["logistic"] = _logistic(likelihood, _Starts(*start), name, list(samples))
                source["weight"] = _logistic_weight(reading, likelihood, source, number)
            origins |= put_source(reading, name, source, rows, "bins")
    return origins


def _by_source(reading: CurrentReading, block: CompositionBlock, number: int) -> dict[str, list[AgeRow]]:
    samples: dict[str, list[AgeRow]] = {}
    for row in fitted_rows(reading, block.rows, "the compositions"):
        sex, counted = _sex_fitted(reading, row), "ages" if block.is_by_age else "lengths"
        name = gear_name(row.gear - 1) + (f"_{SEXES[sex]}_{counted}" if sex else f"_{counted}")
        samples.setdefault(f"{name}_{number + 1}" if name in reading.draft.settings["data"] else name, []).append(row)
    return samples


def _sex_fitted(reading: CurrentReading, row: AgeRow) -> int:
    if reading.data.sexes == 1 or row.sex != BOTH:
        return reading.sex_of(row.sex)
    reading.draft.note(
        f"Gear {row.gear} has compositions of both sexes, which are compared with the males alone, as by a fault "
        "of iSCAM. To compare them with all the fish, set their `sexes` to `combined`."
    )
    return MALE


def _source(
    reading: CurrentReading, block: CompositionBlock, likelihood: Likelihood, rows: list[AgeRow]
) -> dict[str, Any]:
    counts, sex = np.array([row.bins for row in rows]), _sex_fitted(reading, rows[0])
    added = likelihood.added_constant
    if likelihood.type < LOGISTIC_NORMAL:  # iSCAM adds it twice, and scales the row each time
        added *= 2 + added * counts.shape[1]
    return {
        **(_age_bins(reading, block) if block.is_by_age else _length_bins(reading, block, sex)),
        "fleet": gear_name(rows[0].gear - 1),
        "sexes": SEXES[sex],
        "value": counts,
        "sample_size": block.sample_size if block.sample_size > 0 else 1,
        "pool_below": likelihood.least_proportion,
        "added_before_pooling": added,
    }


def _age_bins(reading: CurrentReading, block: CompositionBlock) -> dict[str, Any]:
    """Younger fish are left out, but the oldest bin is a plus group."""
    first, last = block.bins
    true_ages = None if first == reading.ages[0] else (first, reading.ages[1])
    return {"kind": "age_composition", "bins": list(range(first, last + 1)), "true_ages": true_ages}


def _length_bins(reading: CurrentReading, block: CompositionBlock, sex: int) -> dict[str, Any]:
    """The file numbers them by their middles."""
    coefficient, exponent = reading.data.allometry[int(sex == MALE)].tolist()
    bins = [middle - 0.5 for middle in range(block.bins[0], block.bins[1] + 1)]
    return {
        "kind": "length_composition",
        "bins": bins,
        "from_weight": {"coefficient": coefficient, "exponent": exponent},
    }


def _multinomial(
    reading: CurrentReading, block: CompositionBlock, likelihood: Likelihood, rows: list[AgeRow]
) -> dict[str, Any]:
    """Rows have their own totals only where the block states no sample size."""
    totals = np.array([block.sample_size if block.sample_size > 0 else np.abs(row.bins).sum() for row in rows])
    if likelihood.added_constant:
        totals = np.ones(len(rows))
        reading.draft.note("As in iSCAM, a constant turns multinomial samples into proportions, whatever their size.")
    return {"sample_size": effective_sizes(totals), "simulated_size": simulated_size(reading, totals, rows[0].gear - 1)}


def _logistic(likelihood: Likelihood, starts: _Starts, name: str, of_block: list[str]) -> dict[str, Any]:
    """The sources of a block share the parameters of its first."""
    is_correlated = likelihood.type == CORRELATED and likelihood.first_phase
    if not (is_correlated or (likelihood.type == LOGISTIC_NORMAL and likelihood.variance_phase)):
        return {"shared_as": of_block[0]} if len(of_block) > 1 else {}
    lower, upper = (math.exp(bound / 2) for bound in _LOG_VARIANCES)
    sd = math.exp(np.clip(starts.log_variance, *_LOG_VARIANCES) / 2)
    parameters = {"sd": {"value": sd, "lower": lower, "upper": upper, "phase": likelihood.variance_phase}}
    if is_correlated:
        parameters |= _correlations(likelihood, starts)
    if name != of_block[0]:
        return {"analytic": False, **{key: {"same_as": f"data.{of_block[0]}.logistic.{key}"} for key in parameters}}
    return {"analytic": False, **parameters}


def _correlations(likelihood: Likelihood, starts: _Starts) -> dict[str, dict[str, float]]:
    """The partial autocorrelations. With two, iSCAM's coefficients are 2 φ₁ and (2 − |2 φ₁|) φ₂ − 1."""

    def parameter(value: float, phase: int) -> dict[str, float]:
        return {"value": min(max(value, -_LARGEST_CORRELATION), _LARGEST_CORRELATION), "phase": phase}

    if not likelihood.second_phase:
        return {"correlation": parameter(starts.first, likelihood.first_phase)}
    second = min((2 - abs(2 * starts.first)) * starts.second - 1, _LARGEST_CORRELATION)
    return {
        "correlation": parameter(2 * starts.first / (1 - second), likelihood.first_phase),
        "second_correlation": parameter(second, likelihood.second_phase),
    }


def _logistic_weight(reading: CurrentReading, likelihood: Likelihood, source: dict[str, Any], number: int) -> int:
    if likelihood.type == MULTIVARIATE_LOGISTIC:
        return 2  # iSCAM's term has no factor ½
    if likelihood.type == NOT_FITTED or (likelihood.type == CORRELATED and not likelihood.first_phase):
        cause = "its likelihood is of type 0" if likelihood.type == NOT_FITTED else "type 4 needs a phase for φ₁"
        reading.draft.note(f"As in iSCAM, block {number + 1} of the compositions is not fitted, since {cause}.")
        return 0
    reading.add_constant(_logistic_normal_constant(source["value"], likelihood))
    return 1


def _logistic_normal_constant(counts: np.ndarray, likelihood: Likelihood) -> float:
    """The part of the density of the pooled shares that no parameter changes."""
    if counts.min() < 0 or not counts.any(1).all():
        return 0.0  # the source itself will be refused
    shares = counts / counts.sum(1, keepdims=True) + likelihood.added_constant
    shares /= shares.sum(1, keepdims=True)
    pooled = pool(shares, Pooling(0, None, 0, likelihood.least_proportion).targets(shares[:, None])[:, 0])
    bins = np.count_nonzero(pooled, axis=1)
    return 0.5 * ((bins - 1) * (math.log(2 * math.pi) + 1) + np.log(bins)).sum() + np.log(pooled[pooled > 0]).sum()
