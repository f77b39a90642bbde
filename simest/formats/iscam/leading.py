"""A leading parameter, with its prior."""

import math
from typing import Any

from simest.formats.iscam.control import Leading
from simest.formats.iscam.reading import AnyReading

_UNIFORM, _NORMAL, _LOGNORMAL, _BETA, _GAMMA = range(5)
_LARGEST_LOG = 300


def leading_parameter(reading: AnyReading, name: str) -> dict[str, Any]:
    """Only one that is estimated has bounds and a prior."""
    row = reading.control.leading[name]
    if not row.phase:
        return {"value": row.value, "lower": -math.inf, "upper": math.inf}
    if not row.lower < row.upper:
        raise row.place.error(f"the lower bound of {name} in the leading parameters must be below the upper")
    lower = row.lower
    if row.prior in (_LOGNORMAL, _GAMMA):
        if row.value <= 0:
            raise row.place.error(f"a lognormal or gamma prior needs a value of {name} above 0, not {row.value:g}")
        lower = max(lower, min(1e-10, row.value))
    prior = _prior(reading, row, name)
    return {"value": row.value, "lower": lower, "upper": row.upper, "phase": row.phase, "prior": prior}


def natural_mortality(reading: AnyReading, name: str = "log_m") -> dict[str, Any]:
    """The file has the log of M, and the model has M itself."""
    row = reading.control.leading[name]
    if row.phase and row.prior in (_LOGNORMAL, _GAMMA):
        raise row.place.error("log_m cannot have a lognormal or gamma prior; a normal one is lognormal for M")
    logged = leading_parameter(reading, name)
    rate: dict[str, Any] = logged | {key: _exp(logged[key]) for key in ("value", "lower", "upper")}
    if not row.phase:
        return {"value": rate["value"]}
    if row.prior == _NORMAL:
        rate["prior"] = {"kind": "lognormal", "median": _exp(row.first), "sd": row.second}
    elif row.prior == _BETA:
        rate["prior"]["of_log"] = True
    return rate


def put_unused(reading: AnyReading, name: str, stock: str) -> None:
    """One that has no effect on a kind of `stock`. It is kept only where its prior determines it."""
    row, parameter = reading.control.leading[name], leading_parameter(reading, name)
    if parameter.get("prior"):
        reading.draft.put(f"parameters.unused_{name}", parameter, row.place)
    elif row.phase:
        reading.draft.note(f"iSCAM estimates {name}, which has no effect on {stock}. It is left out.")


def _prior(reading: AnyReading, row: Leading, name: str) -> dict[str, Any] | None:
    first, second = row.first, row.second
    if row.prior == _UNIFORM:
        reading.add_uniform_constant(row.upper - row.lower)
        return None
    if not 1e-50 < second < 1e50 or (row.prior in (_BETA, _GAMMA) and not 1e-50 < first < 1e50):
        raise row.place.error(f"the sd or shapes of the prior on {name} in the leading parameters must be above 0")
    if row.prior == _GAMMA:
        return {"kind": "gamma", "mean": first / second, "sd": math.sqrt(first) / second}
    if row.prior == _BETA:
        reading.add_constant(math.lgamma(first) + math.lgamma(second) - math.lgamma(first + second))
        return {"kind": "beta_shapes", "alpha": first, "beta": second}
    reading.add_normal_constants(1, second)
    if row.prior == _NORMAL:
        return {"kind": "normal", "mean": first, "sd": second}
    # The density of a lognormal variable is, as a function of its log, a normal curve about its mode.
    reading.add_constant(first - second**2 / 2)
    return {"kind": "lognormal", "median": _exp(first - second**2), "sd": second}


def _exp(log: float) -> float:
    return math.exp(min(max(log, -_LARGEST_LOG), _LARGEST_LOG))
