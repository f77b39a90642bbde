"""Whether the formulas of a user's own classes give what their kind of part must, at the starting values."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from simest.biology.growth import GrowthCurve
from simest.biology.maturity import Maturity
from simest.biology.mortality import NaturalMortality
from simest.biology.recruitment import StockRecruit
from simest.fishing.retention import Retention
from simest.fishing.selectivity import Selectivity
from simest.parameters.settings import Part, SettingError
from simest.parameters.table import find_parameters
from simest.population.curves import Curves
from simest.population.stock import Stock

_ROUNDING = 1e-9
_AGREEMENT = 1e-6


def own_parts(stock: Stock) -> Iterator[tuple[str, Part]]:
    """The key of each, and the part."""
    parts = {key: getattr(stock, key) for key in ("growth", "maturity", "mortality", "recruitment")}
    for name, gear in stock.gears.items():
        keys = ("length_selectivity", "age_selectivity", "retention")
        parts |= {f"{stock.path_of(name)}.{key}": getattr(gear, key) for key in keys}
    parts |= {f"{name}.prior": each.prior for name, each in find_parameters(stock).items()}
    yield from ((key, part) for key, part in parts.items() if part and not type(part).__module__.startswith("simest."))


@np.errstate(all="ignore")
def check_own_parts(curves: Curves) -> None:
    for key, part in own_parts(curves.stock):
        bound, grid = curves.timeline.bind(part, key).value, curves.grid
        with SettingError.beneath(key):
            if isinstance(bound, Selectivity):
                x = grid.lengths if key.endswith("length_selectivity") else grid.ages
                _check_values(bound, "curve", bound.curve(x), x, "selectivity", may_be_undefined=True)
            elif isinstance(bound, Maturity | Retention):
                x = grid.lengths if bound.by == "length" else grid.ages
                _check_values(bound, "curve", bound.curve(x), x, "share", largest=1)
            elif isinstance(bound, GrowthCurve):
                _check_growth(bound, np.maximum(grid.ages, bound.young_age))
            elif isinstance(bound, NaturalMortality):
                _check_values(bound, "mortality", bound.rate_at_age(curves.mortality_inputs(0)), grid.ages, "rate")
            elif isinstance(bound, StockRecruit):
                _check_stock_recruit(bound)
            elif key.endswith(".prior"):
                parameter: Any = curves.timeline.parameters[key.removesuffix(".prior")]
                x = np.ravel(parameter.value)
                _check_values(part, "nll", parameter.prior.nll(x), x, "term", least=-np.inf)


def _check_growth(growth: GrowthCurve, ages: np.ndarray) -> None:
    lengths = growth.length(ages)
    _check_values(growth, "length", lengths, ages, "length")
    if growth.has_increment:
        gain = growth.increment(lengths, np.ones(len(ages)))
        _check_values(growth, "increment", gain, ages, "gain", least=-np.inf)
        if not np.allclose(lengths + gain, growth.length(ages + 1), rtol=_AGREEMENT):
            name = type(growth).__name__
            raise SettingError(f"{name}.increment does not keep a fish on the curve that `length` gives")


def _check_stock_recruit(curve: StockRecruit) -> None:
    """On a scale of spawning biomass that is like the stock's: one unit for each recruit."""
    r0, depletion = np.exp(curve.log_r0), np.array([0.01, 0.2, 0.5, 1.0])
    recruits = curve.recruits(depletion * r0, r0, r0)
    _check_values(curve, "recruits", recruits, depletion, "recruitment")
    if not np.allclose(unfished := (recruits / r0 * np.ones(len(depletion)))[..., -1], 1, rtol=_AGREEMENT):
        cause = f"must give r0 where ssb is ssb0, but gives {np.ravel(unfished)[0]:.4g} times that"
        raise SettingError(f"{type(curve).__name__}.recruits {cause}")


def _check_values(
    part: Part,
    method: str,
    values: Any,
    x: np.ndarray,
    noun: str,
    least: float = 0.0,
    largest: float = np.inf,
    may_be_undefined: bool = False,
) -> None:
    """`x` is what the method was evaluated at."""
    name = f"{type(part).__name__}.{method}"
    if values is None:
        raise SettingError(f"{name} returns nothing; it must end with `return`")
    if np.shape(values)[-1:] not in ((), (1,), x.shape):
        raise SettingError(f"{name} gives {np.shape(values)[-1]} values for {len(x)} lengths or ages")
    values = values + 0 * x
    faults = {
        "is not finite at x = {:g}": ~np.isfinite(values) & (not may_be_undefined),
        f"is negative at x = {{:g}}, as no {noun} can be": values < least - _ROUNDING,
        f"is above {largest:g} at x = {{:g}}, as no {noun} can be": values > largest + _ROUNDING,
    }
    for cause, is_at_fault in faults.items():
        if is_at_fault.any():
            raise SettingError(f"{name} {cause.format(x[np.argwhere(is_at_fault)[0, -1]])}")
