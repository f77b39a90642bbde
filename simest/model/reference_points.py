"""Reference points: the F that meets a target in equilibrium, and the stock and yield that go with it."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from simest.autodiff import Array, Tape
from simest.model.benchmarks import Target
from simest.model.model import Model
from simest.model.snapshot import Snapshot
from simest.parameters.table import ParameterTable
from simest.population.conditions import Conditions
from simest.population.curves import Averages
from simest.population.dynamics import Dynamics
from simest.population.equilibrium import PerRecruit
from simest.population.schedules import Units

_STEP = 1e-5  # in F, for the slope of a yield curve
_COLLAPSED = 0.9  # of the highest yield
_UNITS: tuple[Units, ...] = ("weight", "numbers")
_GIVEN = ("f", "unfished")

FROM_THE_RUN = ("unfished_per_recruit", "relative_f", "held_f", "benchmark_growth")
"""What reference points depend on, apart from the parameters."""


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
        self.largest_f = max(model.fishing.max_f, model.benchmarks.largest_f)
        self._tapes: dict[tuple[Target, bool], Tape] = {}
        self._latest: dict[Target, tuple[object, ReferencePoint]] = {}

    def at(self, target: Target, now: Snapshot) -> ReferencePoint:
        """Where no F up to `largest_f` meets the target, that is the answer."""
        if target.basis == "f":
            return self._solve(target, now)
        arrays = now.parameters, now.relative_f, now.held_f, now.benchmark_growth
        mark, latest = (now.unfished_per_recruit, *map(np.ndarray.tobytes, arrays)), self._latest.get(target)
        if not latest or latest[0] != mark:
            latest = self._latest[target] = mark, self._solve(target, now)
        return latest[1]

    def _solve(self, target: Target, now: Snapshot) -> ReferencePoint:
        tape = self._tape(target, now, differentiable=False)
        best = (0.0, 0.0)  # the highest yield so far, and its F

        def gap(f: float) -> float:
            nonlocal best
            outputs = tape.run(f=f)
            catch, value = float(outputs["point"][1]), float(outputs["gap"])
            best = max(best, (catch, f))
            # Past a cliff in recruitment, yield can be level or rise again, which must not hide the peak before it.
            collapsed = target.basis == "msy" and f > best[1] and catch < _COLLAPSED * best[0]
            return min(value, (catch - best[0]) / now.mean_recruitment / f) if collapsed else value

        f = target.level if target.basis in _GIVEN else _first_root(gap, self.largest_f)
        return ReferencePoint(*tape.run(f=f)["point"].tolist())

    def discards(self, target: Target, now: Snapshot) -> np.ndarray:
        """The dead discards at a reference point, in weight and in numbers."""
        f = self.at(target, now).f
        return self._tape(target, now, differentiable=True).run(f=f)["discards"].copy()

    @np.errstate(divide="ignore", invalid="ignore")  # a stock with no surplus has a level gap, and so NaN
    def derivatives(self, target: Target, now: Snapshot, f: float, of: str = "point") -> dict[str, np.ndarray]:
        """Of the `point` at `f`, or of its `discards`, by each input. F moves so that the gap stays closed."""
        tape = self._tape(target, now, differentiable=True)
        tape.load({"f": f})
        point, gap = tape.jacobian(of), tape.jacobian("gap")
        free = target.basis not in _GIVEN and 0 < f < self.largest_f
        follows = point["f"] / gap["f"][0] if free else np.zeros(len(point["f"]))
        return {name: point[name] - np.multiply.outer(follows, gap[name][0]) for name in self._inputs(now)}

    def _tape(self, target: Target, now: Snapshot, differentiable: bool) -> Tape:
        inputs, f = self._inputs(now), {"f": np.array(0.0)}
        target = target._replace(level=0.0) if target.basis == "f" else target  # one tape serves every fixed F
        if (key := (target, differentiable)) not in self._tapes:
            active, data = ({**f, **inputs}, {}) if differentiable else (f, inputs)
            self._tapes[key] = Tape(partial(self._compute, target, differentiable), active, data)
        self._tapes[key].load(inputs)
        return self._tapes[key]

    @staticmethod
    def _inputs(now: Snapshot) -> dict[str, np.ndarray]:
        return {name: np.asarray(getattr(now, name)) for name in ("parameters", *FROM_THE_RUN)}

    def _compute(self, target: Target, in_full: bool, inputs: Mapping[str, Array]) -> dict[str, Array]:
        benchmarks, shares, now = self.model.benchmarks, inputs["relative_f"], self._conditions(inputs)
        held = inputs["held_f"] * ((1 - self.model.managed) * (target.basis != "unfished"))
        around = np.array([0.0, -_STEP, _STEP] if target.basis in ("msy", "f0.1") else [0.0])[:, None, None]
        fished = PerRecruit(now, (inputs["f"] + around) * shares + held)
        unfished = PerRecruit(now, np.zeros((1, *shares.shape))).spawning_biomass[0]
        anchor = unfished if benchmarks.curve_anchor == "benchmarks" else inputs["unfished_per_recruit"]
        recruits = now.recruitment.equilibrium(fished.spawning_biomass / anchor, anchor)  # relative to R₀
        per_recruit, spawning = self._yield(fished), fished.spawning_biomass[0]

        if target.basis == "msy":
            gap = _slope(recruits * per_recruit)
        elif target.basis == "f0.1":
            gap = _slope(per_recruit) - 0.1 * self._first_slope(now, shares, held)
        elif target.basis == "b":
            steady = benchmarks.biomass_target_of == "unfished"
            whole = unfished * now.recruitment.equilibrium(unfished / anchor, anchor) if steady else anchor
            gap = recruits[0] * spawning / whole - target.level
        else:
            gap = spawning / unfished - target.level

        alive = np.exp(now.recruitment.log_r0) * np.maximum(recruits[0], 0.0)
        point = [inputs["f"], alive * per_recruit[0], alive * spawning, spawning / unfished, alive]
        outputs = {"gap": gap, "point": np.stack(point)}
        return {**outputs, "discards": alive * self._discards(fished)} if in_full else outputs

    def _discards(self, per_recruit: PerRecruit) -> Array:
        def discarded(season: int, units: Units) -> Array:
            dead, kept = per_recruit.catch(season, "dead", units), per_recruit.catch(season, "retained", units)
            return (dead[0] - kept[0] * self.model.landed).sum()

        return np.stack([sum(discarded(season, units) for season in per_recruit.layout.seasons) for units in _UNITS])

    def _conditions(self, inputs: Mapping[str, Array]) -> Conditions:
        """The mean over the benchmark years."""
        model, benchmarks, last = self.model, self.model.benchmarks, self.model.last_year_alone
        years = benchmarks.biology_years and np.arange(benchmarks.biology_years[0], benchmarks.biology_years[1] + 1)
        others = None if years is None else last
        selectivity, settlement = benchmarks.selectivity_years or others, benchmarks.settlement_years or others
        averages = Averages(selectivity=selectivity, settlement=settlement, movement=settlement, recruitment=others)
        averages = averages._replace(catch_weight=benchmarks.catch_weight_years)
        curves = model.curves(self.table, self.table.split(inputs["parameters"]), years, averages)
        schedules = Dynamics(curves, inputs["unfished_per_recruit"]).schedules_with(inputs["benchmark_growth"], True)
        return Conditions(schedules, lambda yearly: yearly.mean().first())

    def _yield(self, per_recruit: PerRecruit) -> Array:
        if self.model.benchmarks.yield_is == "landings":
            return per_recruit.yearly_catch("retained") @ (self.model.in_yield * self.model.landed)
        return per_recruit.yearly_catch("dead") @ self.model.in_yield

    def _first_slope(self, now: Conditions, shares: Array, held: Array) -> Array:
        """Of yield per recruit. The F that it is taken over is summed over fleets and seasons."""
        reach = self.model.benchmarks.first_slope_over / shares.sum()
        ends = np.stack([0.0, reach]) if self.model.benchmarks.first_slope_over else np.array([-_STEP, _STEP])
        yields = self._yield(PerRecruit(now, ends[:, None, None] * shares + held))
        return (yields[1] - yields[0]) / (ends[1] - ends[0])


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
