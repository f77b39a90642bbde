"""Reference points: the F that meets a target in equilibrium, and the stock and yield that go with it."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from simest.autodiff import Array, Tape
from simest.model.benchmarks import Target
from simest.model.hindcast import Snapshot
from simest.model.model import Model
from simest.model.projection import last_year_dynamics
from simest.parameters.table import ParameterTable

_STEP = 1e-5  # in F, for the slope of a yield curve
_SEARCHED_AT_LEAST = 4.0  # a low cap on a fleet's F steadies a fit, and says nothing of where MSY lies


class ReferencePoint(NamedTuple):
    f: float  # summed over fleets
    catch: float  # the yield
    ssb: float
    spr: float
    recruitment: float


class ReferencePoints:
    """Each target is a function of F, the gap, which is positive at F = 0 and falls through 0 at the answer."""

    def __init__(self, model: Model, table: ParameterTable) -> None:
        self.model, self.table = model, table
        self.largest_f = max(model.fishing.max_f, _SEARCHED_AT_LEAST)
        self._tapes: dict[tuple[Target, bool], Tape] = {}
        self._latest: dict[Target, tuple[bytes, ReferencePoint]] = {}

    def at(self, target: Target, now: Snapshot) -> ReferencePoint:
        """Where no F up to `largest_f` meets the target, that is the answer."""
        if target.basis == "f":
            return self._solve(target, now)
        mark = b"".join(array.tobytes() for array in self._inputs(now).values())
        if target not in self._latest or self._latest[target][0] != mark:
            self._latest[target] = mark, self._solve(target, now)
        return self._latest[target][1]

    def _solve(self, target: Target, now: Snapshot) -> ReferencePoint:
        tape = self._tape(target, now, differentiable=False)

        def gap(f: float) -> float:
            return float(tape.run(f=f)["gap"])

        f = target.level if target.basis == "f" else _first_root(gap, self.largest_f)
        return ReferencePoint(*tape.run(f=f)["point"].tolist())

    def derivatives(self, target: Target, now: Snapshot, f: float) -> dict[str, np.ndarray]:
        """Of the five values of the reference point at `f`, by each input. F moves so that the gap stays closed."""
        tape = self._tape(target, now, differentiable=True)
        tape.load({"f": f})
        point, gap = tape.jacobian("point"), tape.jacobian("gap")
        free = target.basis != "f" and 0 < f < self.largest_f
        follows = point["f"] / gap["f"][0] if free else np.zeros(len(point["f"]))
        return {name: point[name] - np.multiply.outer(follows, gap[name][0]) for name in self._inputs(now)}

    def _tape(self, target: Target, now: Snapshot, differentiable: bool) -> Tape:
        inputs, f = self._inputs(now), {"f": np.array(0.0)}
        target = target._replace(level=0.0) if target.basis == "f" else target  # one tape serves every fixed F
        if (key := (target, differentiable)) not in self._tapes:
            active, data = ({**f, **inputs}, {}) if differentiable else (f, inputs)
            self._tapes[key] = Tape(partial(self._compute, target), active, data)
        self._tapes[key].load(inputs)
        return self._tapes[key]

    @staticmethod
    def _inputs(now: Snapshot) -> dict[str, np.ndarray]:
        anchor = np.array(now.unfished_per_recruit)
        return {"parameters": now.parameters, "unfished_per_recruit": anchor, "relative_f": now.relative_f}

    def _compute(self, target: Target, inputs: Mapping[str, Array]) -> dict[str, Array]:
        model, dynamics = last_year_dynamics(self.model, self.table, inputs)
        counted = model.landed if model.benchmarks.yield_is == "landings" else 1.0
        around = np.array([0.0, -_STEP, _STEP] if target.basis in ("msy", "f0.1") else [0.0])

        fished = dynamics.per_recruit((inputs["f"] + around)[:, None] * inputs["relative_f"], 0)
        unfished = dynamics.per_recruit(around[:, None] * inputs["relative_f"], 0)
        recruits, spr = dynamics.equilibrium_recruits(fished), fished.spawning_biomass[0] / unfished.spawning_biomass[0]
        per_recruit = (fished.catch * counted).sum(1)

        if target.basis == "msy":
            gap = _slope(recruits / dynamics.r0 * per_recruit)
        elif target.basis == "f0.1":
            gap = _slope(per_recruit) - 0.1 * _slope((unfished.catch * counted).sum(1))
        elif target.basis == "b":
            gap = recruits[0] * fished.spawning_biomass[0] / dynamics.ssb0 - target.level
        else:
            gap = spr - target.level

        alive = np.maximum(recruits[0], 0.0)
        point = [inputs["f"], alive * per_recruit[0], alive * fished.spawning_biomass[0], spr, alive]
        return {"gap": gap, "point": np.stack(point)}


def _slope(values: Array) -> Array:
    return (values[2] - values[1]) / (2 * _STEP)


def _first_root(gap: Callable[[float], float], largest: float) -> float:
    """Walk up from 0 until the gap closes, then narrow in by the Anderson-Björck form of false position."""
    low, at_low = 0.0, gap(0.0)
    if not at_low > 0:
        return 0.0 if at_low <= 0 else np.nan
    high = min(0.05, largest)
    while (at_high := gap(high)) > 0:
        if high == largest:
            return largest
        low, at_low, high = high, at_high, min(2 * high, largest)
    for _ in range(60):
        f = high - at_high * (high - low) / (at_high - at_low)
        if not abs(f - high) > 1e-9 * high:
            return f
        at_f = gap(f)
        if at_f * at_high < 0:
            low, at_low = high, at_high
        else:
            at_low *= shrink if (shrink := 1 - at_f / at_high) > 0 else 0.5
        high, at_high = f, at_f
    return high
