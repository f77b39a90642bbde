"""Reference points: the F that meets a target in equilibrium, and the stock and yield that go with it."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from simest.autodiff import Array, Tape
from simest.compat.dynamics import PeerDynamics
from simest.compat.equilibrium import SteadyPerRecruit, SynthesisPerRecruit
from simest.differences import difference_quotient
from simest.model.benchmarks import Target
from simest.model.future import Future, caps_total_f
from simest.model.model import Model
from simest.model.terminal_state import TerminalState
from simest.parameters.table import ParameterTable
from simest.parameters.yearly import Yearly
from simest.population.at_age import Units
from simest.population.equilibrium import PerRecruit
from simest.population.life_history import Averages
from simest.population.rates import YearRates

_STEP = 1e-5  # in F, for the slope of a yield curve
_COLLAPSED = 0.9  # of the highest yield
_UNITS: tuple[Units, ...] = ("weight", "numbers")
_GIVEN = ("f", "unfished")

FROM_THE_RUN = ("unfished_per_recruit", "relative_f", "held_f", "benchmark_growth", "yearly_density")
"""What reference points depend on, apart from the parameters."""


class ReferencePoint(NamedTuple):
    f: float  # summed over fleets
    catch: float  # the yield
    ssb: float
    spr: float
    recruitment: float

    def for_a_year(self, steps: int) -> "ReferencePoint":
        """With the catch and the recruits of so many steps."""
        return self if steps == 1 else self._replace(catch=steps * self.catch, recruitment=steps * self.recruitment)


class ReferencePoints:
    """Reference points as the model's `benchmarks` define them, which is how a fit reports them.

    Each target is a function of F, the gap, which is positive at F = 0 and falls through 0 at the answer.
    """

    def __init__(self, model: Model, table: ParameterTable) -> None:
        self.model, self.table = model, table
        self.largest_f = max(model.fishing.max_f, model.benchmarks.largest_f)
        self._tapes: dict[tuple[object, ...], Tape] = {}
        self._latest: dict[Target, tuple[object, ReferencePoint]] = {}

    def at(self, target: Target, now: TerminalState, of_unfished: bool = False) -> ReferencePoint:
        """Where no F up to `largest_f` meets the target, that is the answer.

        With `of_unfished`, a biomass target is a share of the equilibrium without fishing.
        """
        if target.basis == "f":
            return self._solve(target, now)
        target = self.model.benchmarks.resolved(target)
        if of_unfished and target.basis == "b":
            target = Target("b_of_unfished", target.level)
        mark, latest = self._mark(now), self._latest.get(target)
        if not latest or latest[0] != mark:
            latest = self._latest[target] = mark, self._solve(target, now)
        return latest[1]

    def is_out_of_reach(self, target: Target, now: TerminalState) -> bool:
        """Whether the search for a target ends at its highest F, without having met it."""
        return self.at(target, now).f >= self._highest_f(self._tape(target, now, differentiable=False))

    def unfished_per_recruit(self, now: TerminalState) -> float:
        """Spawning biomass per recruit without fishing, under the biology of these reference points."""
        return float(self._tape(Target("unfished"), now, differentiable=False).run(f=0.0)["unfished_per_recruit"])

    def _solve(self, target: Target, now: TerminalState) -> ReferencePoint:
        tape = self._tape(target, now, differentiable=False)
        mean_recruitment = sum(now.recruitments) / len(now.recruitments)
        best = (0.0, 0.0)  # the highest yield so far, and its F

        def gap(f: float) -> float:
            nonlocal best
            outputs = tape.run(f=f)
            catch, value = float(outputs["point"][1]), float(outputs["gap"])
            best = max(best, (catch, f))
            # Past a cliff in recruitment, yield can be level or rise again, which must not hide the peak before it.
            collapsed = target.basis == "msy" and f > best[1] and catch < _COLLAPSED * best[0]
            return min(value, (catch - best[0]) / mean_recruitment / f) if collapsed else value

        def point(f: float) -> ReferencePoint:
            return ReferencePoint(*tape.run(f=f)["point"].tolist())

        if target.basis in _GIVEN:
            return point(target.level)
        if target.basis == "msy" and (unfished := point(0.0)).recruitment == 0:
            return unfished  # a stock that cannot replace itself has no MSY
        return point(_first_root(gap, self._highest_f(tape)))

    def _highest_f(self, tape: Tape) -> float:
        """Where the search ends."""
        return self.largest_f

    def discards(self, target: Target, now: TerminalState) -> np.ndarray:
        """The dead discards at a reference point, in weight and in numbers."""
        f = self.at(target, now).f
        return self._tape(target, now, differentiable=True).run(f=f)["discards"].copy()

    @np.errstate(divide="ignore", invalid="ignore")  # a stock with no surplus has a level gap, and so NaN
    def derivatives(self, target: Target, now: TerminalState, f: float, of: str = "point") -> dict[str, np.ndarray]:
        """Of the `point` at `f`, or of its `discards`, by each input. F moves so that the gap stays closed."""
        tape = self._tape(target, now, differentiable=True)
        tape.load({"f": f})
        point, gap = tape.jacobian(of), tape.jacobian("gap")
        free = target.basis not in _GIVEN and 0 < f < self.largest_f
        follows = point["f"] / gap["f"][0] if free else np.zeros(len(point["f"]))
        return {name: point[name] - np.multiply.outer(follows, gap[name][0]) for name in self._inputs(now)}

    def _tape(self, target: Target, now: TerminalState, differentiable: bool) -> Tape:
        inputs, f = self._inputs(now), {"f": np.array(0.0)}
        target = target._replace(level=0.0) if target.basis == "f" else target  # one tape serves every fixed F
        if (key := (target, differentiable, *inputs)) not in self._tapes:
            active, data = ({**f, **inputs}, {}) if differentiable else (f, inputs)
            self._tapes[key] = Tape(partial(self._compute, target, differentiable), active, data)
        self._tapes[key].load(inputs)
        return self._tapes[key]

    def _inputs(self, now: TerminalState) -> dict[str, np.ndarray]:
        return {name: np.asarray(getattr(now, name)) for name in ("parameters", *FROM_THE_RUN)}

    def _mark(self, now: TerminalState) -> list[object]:
        """Equal where the `_inputs` are. A closed loop asks for this several times a year, so it is kept cheap."""
        arrays = (now.parameters, now.relative_f, now.held_f, *self._of_the_biology(now))
        return [now.unfished_per_recruit, now.restrictions, *map(np.ndarray.tobytes, arrays)]

    def _of_the_biology(self, now: TerminalState) -> tuple[np.ndarray, ...]:
        return now.benchmark_growth, now.yearly_density

    def _compute(self, target: Target, in_full: bool, inputs: Mapping[str, Array]) -> dict[str, Array]:
        benchmarks, rates = self.model.benchmarks, self._rates(inputs)
        shares = self._shares(rates, inputs["relative_f"])
        held = inputs["held_f"] * ((1 - self.model.managed) * (target.basis != "unfished"))
        around = np.array([0.0, -_STEP, _STEP] if target.basis in ("msy", "f0.1") else [0.0])[:, None, None]
        fished = self._per_recruit(rates, (inputs["f"] + around) * shares + held)
        unfished = self._per_recruit(rates, np.zeros((1, *shares.shape))).spawning_biomass[0]
        anchor = unfished if benchmarks.curve_anchor == "benchmarks" else inputs["unfished_per_recruit"]
        recruits = self._recruits(rates, fished.spawning_biomass, anchor)
        per_recruit, spawning = self._yield(fished), fished.spawning_biomass[0]

        if target.basis == "msy":
            gap = _slope(equilibrium_yield(recruits, per_recruit))
        elif target.basis == "f0.1":
            gap = _slope(per_recruit) - 0.1 * self._first_slope(rates, shares, held)
        elif target.basis in ("b", "b_of_unfished"):
            steady = target.basis == "b_of_unfished" or benchmarks.biomass_target_of == "unfished"
            whole = unfished * self._recruits(rates, unfished, anchor) if steady else anchor
            gap = recruits[0] * spawning / whole - target.level
        else:
            gap = spawning_potential_ratio(spawning, unfished) - target.level

        alive = np.exp(rates.recruitment.log_r0) * np.maximum(recruits[0], 0.0)
        catch, spr = equilibrium_yield(alive, per_recruit[0]), spawning_potential_ratio(spawning, unfished)
        point = [inputs["f"], catch, alive * spawning, spr, alive]
        outputs = {"gap": gap, "point": np.stack(point), "unfished_per_recruit": unfished, "shares": shares}
        return {**outputs, "discards": alive * self._discards(fished)} if in_full else outputs

    def _shares(self, rates: YearRates, relative_f: Array) -> Array:
        """(season, fleet) under an F of 1 for the year."""
        return relative_f

    def _per_recruit(self, rates: YearRates, f: Array) -> PerRecruit:
        return SynthesisPerRecruit(rates, f)

    def _recruits(self, rates: YearRates, spawning_per_recruit: Array, anchor: Array) -> Array:
        """Steady recruitment, relative to R₀."""
        return rates.recruitment.equilibrium(spawning_potential_ratio(spawning_per_recruit, anchor), anchor)

    def _discards(self, per_recruit: PerRecruit) -> Array:
        def discarded(season: int, units: Units) -> Array:
            dead, kept = per_recruit.catch(season, "dead", units), per_recruit.catch(season, "retained", units)
            return (dead[0] - kept[0] * self.model.landed).sum()

        return np.stack([sum(discarded(season, units) for season in per_recruit.layout.seasons) for units in _UNITS])

    def _rates(self, inputs: Mapping[str, Array]) -> YearRates:
        """The mean over the benchmark years."""
        model, benchmarks, last = self.model, self.model.benchmarks, self.model.last_year_alone
        years = benchmarks.biology_years and np.arange(benchmarks.biology_years[0], benchmarks.biology_years[1] + 1)
        others = None if years is None else last
        selectivity, settlement = benchmarks.selectivity_years or others, benchmarks.settlement_years or others
        averages = Averages(selectivity=selectivity, settlement=settlement, movement=settlement, recruitment=others)
        averages = averages._replace(catch_weight=benchmarks.catch_weight_years, sex_change=others)
        values = self.table.split(inputs["parameters"])
        curves = model.curves(self.table, values, years, averages, inputs["yearly_density"])
        schedules = PeerDynamics(curves, inputs["unfished_per_recruit"]).schedules_with(
            inputs["benchmark_growth"], True
        )
        return YearRates(schedules, lambda yearly: yearly.mean().first())

    def _yield(self, per_recruit: PerRecruit) -> Array:
        if self.model.benchmarks.yield_is == "landings":
            return per_recruit.yearly_catch("retained") @ (self.model.in_yield * self.model.landed)
        return per_recruit.yearly_catch("dead") @ self.model.in_yield

    def _first_slope(self, rates: YearRates, shares: Array, held: Array) -> Array:
        """Of yield per recruit. The F that it is taken over is summed over fleets and seasons."""
        reach = self.model.benchmarks.first_slope_over / shares.sum()
        ends = np.stack([0.0, reach]) if self.model.benchmarks.first_slope_over else np.array([-_STEP, _STEP])
        yields = self._yield(self._per_recruit(rates, ends[:, None, None] * shares + held))
        return difference_quotient(yields[1], yields[0], ends[1] - ends[0])


class YearlyReferencePoints(ReferencePoints):
    """The equilibria of one future year's dynamics, whatever years and conventions the model's `benchmarks` name.

    A stock that is fished at one of these, without noise or further change, settles at it.
    """

    def __init__(self, future: Future) -> None:
        benchmarks = future.model.benchmarks.replace(curve_anchor="first_year")
        super().__init__(future.model.replace(benchmarks=benchmarks), future.table)
        self._future = future

    def _highest_f(self, tape: Tape) -> float:
        """That which a shared quota can bring about."""
        share = 1.0 if caps_total_f(self.model) else tape.run()["shares"].max()
        return min(self.largest_f, self.model.fishing.max_f / share)

    def _inputs(self, now: TerminalState) -> dict[str, np.ndarray]:
        yearly = {"benchmark_growth": now.growth[None], "density": now.density}
        return super()._inputs(now) | self._future.inputs(now) | yearly

    def _of_the_biology(self, now: TerminalState) -> tuple[np.ndarray, ...]:
        return now.growth, now.density, self._future.varying_values(now)

    def _rates(self, inputs: Mapping[str, Array]) -> YearRates:
        dynamics = PeerDynamics(self._future.curves(inputs), inputs["unfished_per_recruit"])
        return YearRates(dynamics.schedules_with(inputs["benchmark_growth"]), Yearly.first)

    def _shares(self, rates: YearRates, relative_f: Array) -> Array:
        return relative_f / rates.yearly_f(relative_f)

    def _per_recruit(self, rates: YearRates, f: Array) -> PerRecruit:
        return SteadyPerRecruit(rates, f)

    def _recruits(self, rates: YearRates, spawning_per_recruit: Array, anchor: Array) -> Array:
        """A regime multiplies the curve by m, which acts as m times as many spawners for each recruit would."""
        regime = 1.0 if rates.recruitment.regime is None else np.exp(rates.recruitment.regime)
        spr = spawning_potential_ratio(regime * spawning_per_recruit, anchor)
        return regime * rates.recruitment.exact_equilibrium(spr, anchor)


def spawning_potential_ratio(per_recruit: Array, unfished_per_recruit: Array) -> Array:
    """SPR, from spawning biomass per recruit with fishing and without."""
    return per_recruit / unfished_per_recruit


def equilibrium_yield(recruits: Array, yield_per_recruit: Array) -> Array:
    return recruits * yield_per_recruit


def _slope(values: Array) -> Array:
    return difference_quotient(values[2], values[1], 2 * _STEP)


def _first_root(gap: Callable[[float], float], largest: float) -> float:
    """Walk up from 0 until the gap closes, then narrow in by the Anderson-Björck form of false position."""
    low, at_low = 0.0, gap(0.0)
    if not at_low > 0:
        return 0.0 if at_low <= 0 else np.nan
    high, negligible = min(0.05, largest), 1e-5 * at_low
    while (at_high := gap(high)) > 0:
        if high == largest:
            return largest
        low, at_low, high = high, at_high, min(2 * high, largest)
    for _ in range(60):
        f = high - at_high * (high - low) / (at_high - at_low)
        if not abs(f - high) > 1e-9 * high:
            return _last_before_jump(gap, *sorted((low, high))) if abs(at_high) > negligible else f
        at_f = gap(f)
        if at_f * at_high < 0:
            low, at_low = high, at_high
        else:
            at_low *= shrink if (shrink := 1 - at_f / at_high) > 0 else 0.5
        high, at_high = f, at_f
    return _last_before_jump(gap, *sorted((low, high))) if abs(at_high) > negligible else high


def _last_before_jump(gap: Callable[[float], float], low: float, high: float) -> float:
    """By bisection, for a gap that jumps through 0, as the slope of yield does at the corner of a hockey stick."""
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if gap(middle) > 0 else (low, middle)
    return low
