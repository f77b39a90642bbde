"""The biology and selectivity of the years after a model's last, which are those of its own forecast.

Blocks, trends, covariates and deviations are worked out here for the year at hand, and reach a tape as inputs. So one
trace serves every year of a closed loop.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from simest.autodiff import Array
from simest.fishing.methods import Pope
from simest.fishing.regulation import Regulation
from simest.model.model import Model
from simest.model.terminal_state import DrawnVariation, TerminalState
from simest.parameters.estimable import Estimable
from simest.parameters.parameter import Parameter
from simest.parameters.table import ParameterTable, find_parameters, map_deeply
from simest.parameters.timeline import Timeline
from simest.parameters.variation import YearlyDeviations
from simest.population import density
from simest.population.curves import Curves
from simest.population.layout import Layout
from simest.population.life_history import Averages
from simest.population.rates import with_plain_numbers

REGULATION, GEAR = "regulation:", "gear:"
"""They start the names of restrictions: a fleet's four limits, and the new value of a parameter."""

FLEET_CURVES = ("selectivity", "sex_offset", "_deviations", "retention", "discard_mortality")
_SETTLEMENT = ("areas", "morphs", "births", "settlements", "female_fraction")
_YEARS_KEPT = 256
_NO_VALUES = np.zeros(0)


class Future:
    """What holds after the last year of a model whose parameters are laid out by `table`.

    `changed` names any parameters that will also be given other values from year to year. It also has
    `NAME.deviations` where those are drawn, and `weight` where years of weight at age are.
    """

    def __init__(self, model: Model, table: ParameterTable, changed: Collection[str] = ()) -> None:
        self.model, self.table, self.averages = model, table, future_averages(model, changed)
        self._varying = {
            name: each for name, each in table.parameters.items() if isinstance(each, Parameter) and each.varies_in_time
        }
        self.varies = bool(self._varying)
        """Whether any parameter has its own variation in time."""
        self._growth_stays = not any(name.startswith("growth.") for name in (*self._varying, *changed))
        self._values_in = lru_cache(_YEARS_KEPT)(self._compute_values)

    def varying_values(self, now: TerminalState) -> np.ndarray:
        """This year's value of each parameter that varies in time, end to end."""
        if now.varying_values is not None:
            return now.varying_values
        return self._values_in(now.parameters.tobytes(), now.year, now.drawn) if self._varying else _NO_VALUES

    def mean_of(self, years: Sequence[TerminalState]) -> TerminalState:
        """The last of some years, with every parameter, and the lengths at age, at its mean over them all."""
        years = [each.without_pulses for each in years]
        return years[-1]._replace(
            parameters=np.mean([each.parameters for each in years], axis=0),
            varying_values=np.mean([self.varying_values(each) for each in years], axis=0),
            growth=np.mean([each.growth for each in years], axis=0),
        )

    def inputs(self, now: TerminalState) -> dict[str, np.ndarray]:
        """What a tape must be given for `curves`. The names differ with the fleets that are restricted."""
        restrictions = {name: np.array(value) for name, value in now.restrictions}
        return {"parameters": now.parameters, "varying_values": self.varying_values(now), **restrictions}

    def curves(self, inputs: Mapping[str, Array]) -> Curves:
        """The parts in one year, from a tape's `inputs`."""
        given, start = {}, 0
        for name, parameter in self._varying.items():
            end = start + np.size(parameter.value)
            given[name], start = inputs["varying_values"][start:end], end
        parameters, values = dict(self.table.parameters), self.table.split(inputs["parameters"])
        for name, value in _marked(GEAR, inputs).items():
            parameters[name], values[name] = Parameter(value=parameters[name].value), value
            given.pop(name, None)
        model = _regulated(self.model, _marked(REGULATION, inputs))
        layout = Layout(model)
        timeline = Timeline(parameters, values, model.all_years[-1:], layout.groups, model.covariates)
        curves = Curves(layout, replace(timeline, ahead=True, given=given), self.averages, self._growth_stays)
        return _at_density(curves, inputs) if len(inputs.get("density", ())) else curves

    def _compute_values(self, vector: bytes, year: int, drawn: DrawnVariation | None) -> np.ndarray:
        parameters, values = dict(self.table.parameters), self.table.split(np.frombuffer(vector))
        (new_deviations, weight_year), last = drawn or DrawnVariation(), self.model.years[1]
        for name, parameter in self._varying.items():
            parameter = parameter.with_blocks_continued(last, self.model.final_year, year)
            if series := parameter.deviations:
                key, new = f"{name}.deviations", dict(new_deviations).get(name, ())
                series, values[key] = _continued(series, values[key], new, last, year)
                parameter = parameter.replace(deviations=series)
            parameters[name] = parameter
        timeline = Timeline(parameters, values, np.array([year]), covariates=self.model.covariates)
        years = {
            name: weight_year if weight_year is not None and is_weight_at_age(name) else year for name in self._varying
        }
        return np.concatenate([timeline.by_year(name, np.array([each]))[0] for name, each in years.items()])


def _marked(mark: str, inputs: Mapping[str, Array]) -> dict[str, Array]:
    return {name.removeprefix(mark): value for name, value in inputs.items() if name.startswith(mark)}


def _regulated(model: Model, limits: Mapping[str, Array]) -> Model:
    """The model with the limits of some fleets in place of their own, in all its years."""
    fleets = {
        name: model.fleets[name].replace(regulations=(Regulation.of(each, model.years[0]),))
        for name, each in limits.items()
    }
    return model.replace(fleets=model.fleets | fleets) if fleets else model


def _continued(
    series: YearlyDeviations, fitted: np.ndarray, new: Sequence[float], last: int, year: int
) -> tuple[YearlyDeviations, np.ndarray]:
    """A series of deviations and its values, up to a year.

    `new` are those drawn for the years after the model's `last`. Where none are drawn, what a walk or an
    autoregression carries over is all that is left.
    """
    first, end = series.years
    if not new and (series.lasts or not last <= end < year):
        return series, fitted
    values = dict(zip(series.all_years, fitted, strict=True)) | dict(enumerate(new, start=last + 1))
    has_ended = end < last and not series.lasts
    start = last + 1 if has_ended else min(first, last + 1)
    longer = series.over(start, last + len(new) if series.lasts else year)
    assert longer
    return longer, np.array([values.get(each, 0.0) for each in longer.all_years])


def _at_density(curves: Curves, inputs: Mapping[str, Array]) -> Curves:
    """That of the state among a tape's inputs. Without a `multiplier`, recruitment has no deviation."""
    years, deviation = curves.timeline.years, np.zeros(1)
    if "multiplier" in inputs:
        deviation = deviation + with_plain_numbers(curves.recruitment.first()).deviation_of(inputs["multiplier"])
    ((year, known),) = density.of_deviations(years, deviation).items()
    return curves.at_densities({year: known + density.log_ratios(inputs["density"])})


def caps_total_f(model: Model) -> bool:
    """Whether `max_f` caps the F of all the fleets that share a quota together, and not each fleet's."""
    return len(model.seasons) == 1 and len(model.areas) <= 1 and not isinstance(model.fishing, Pope)


def future_start(model: Model, end: TerminalState, f: np.ndarray) -> TerminalState:
    """The end of a run, with F shared among the fleets as in the forecast. `f` is (year, season, fleet)."""
    relative_f = model.forecast.shares_of_f(model, f) if model.forecast else end.relative_f
    last_f = f[-model.steps.per_year :].mean(0)  # of the calendar year
    return end._replace(relative_f=relative_f, last_f=last_f, base_f=last_f)


def with_blocks_continued(model: Model, until: int) -> Model:
    """The model with the blocks that its future has, up to a year."""

    def continued(_: str, each: Estimable) -> Estimable:
        if isinstance(each, Parameter):
            return each.with_blocks_continued(model.years[1], model.final_year, until)
        return each

    return map_deeply(model, continued)


def future_averages(model: Model, changed: Collection[str] = ()) -> Averages:
    """The years over which the forecast averages each subject.

    A subject whose later years the model states, by a covariate or by blocks, follows those instead, as an assessment
    of those years does. So does one whose variation is drawn, which `changed` says as it does for `Future`.
    """
    stated = {subject_of(name) for name, each in find_parameters(model).items() if has_stated_future(each, model)}
    stated |= {subject_of(name) for name in changed if name.endswith(".deviations")}
    if "weight" in changed:
        stated.add("catch_weight")
    averages = model.forecast.averages if model.forecast else Averages()
    return averages._replace(**{subject: None for subject in stated if subject})


def has_stated_future(parameter: Estimable, model: Model) -> bool:
    """Whether a parameter follows a covariate or density, or has a trend or blocks that go on changing."""
    if not isinstance(parameter, Parameter):
        return False
    last, trend = model.years[1], parameter.trend
    blocks = (block.years for block in parameter.blocks)
    blocks_change = any(first > last or last < end < model.final_year for first, end in blocks)
    return blocks_change or bool(parameter.covariate or parameter.density or (trend and trend.years[1] > last))


def is_weight_at_age(parameter: str) -> bool:
    """Whether a parameter is part of the weight at age of the stock or a gear, or of the eggs that go with it."""
    table, *keys = parameter.split(".")
    return keys[1] == "weight" if table in ("fleets", "surveys") else table in ("weight", "fecundity", "maturity")


def subject_of(parameter: str) -> str | None:
    """The field of `Averages` that covers a parameter, if any does."""
    table, *keys = parameter.split(".")
    if table in ("weight", "maturity", "fecundity") or (table == "fleets" and keys[1] == "weight"):
        return "biology"
    if table == "fleets":
        return "selectivity" if keys[1].endswith(FLEET_CURVES) else None
    if table == "predators" and keys[1] in ("mortality", "seasonal_factor"):
        return "mortality"
    if table in _SETTLEMENT:
        return "settlement"
    return table if table in ("mortality", "movement") else None
