"""A scenario with its models read, and checked whole before any replicate runs."""

import hashlib
import itertools
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from simest.errors import InputError, Problems, suggestion
from simest.formats.loading import load_model, named_in, with_changes
from simest.formats.own_sources import source_hash
from simest.formats.provenance import fingerprints, own_classes
from simest.management.assessments import ModelAssessment
from simest.management.behaviour import FleetBehaviour, behaviour_of_each, has_economics
from simest.management.sampling import Sampling, SamplingPlan, sampling_of_each
from simest.management.status import FURTHER_QUANTITIES, PROXY_QUANTITIES
from simest.model.changing import side_effects
from simest.model.model import Model
from simest.model.other_data import fitted_to
from simest.model.random_effects import with_random
from simest.parameters.settings import SettingError, Settings, flattened, under
from simest.population.history import QUANTITIES
from simest.studies.feasibility import (
    check_assessment,
    check_compatible,
    check_cross_test,
    check_metric,
    check_operating,
    check_procedure,
)
from simest.studies.one_model.posteriors import open_posterior, with_caution
from simest.studies.records import Cell
from simest.studies.replicates.breakdown import ECONOMICS, ON_REQUEST, SHORTFALLS
from simest.studies.replicates.closed_loop import future_years
from simest.studies.replicates.cross_test import WITHOUT_YEAR, as_sampled
from simest.studies.scenario.distributions import at_medians
from simest.studies.scenario.new_data import check_are_new, with_new_data
from simest.studies.scenario.settings import (
    EstimationModel,
    OperatingModel,
    Precision,
    Scenario,
    TunedProcedure,
    incidental_keys,
)
from simest.studies.summaries.errors import ERROR_METRICS
from simest.studies.summaries.metrics import Metric
from simest.studies.summaries.model_choice import Contest, contests

MOST_CELLS = 20_000

_RECORDED_IF_READ = (*FURTHER_QUANTITIES, *ON_REQUEST, *SHORTFALLS[1:3])
_HOCKEY_STICK = (
    "Recruitment is a random walk, so future recruitment and the reference points come from a hockey stick that is "
    'fitted to the estimates. Set "recruitment.future" to choose.'
)


class Design:
    """The design of a study: its scenario, its models, and the cells that pair them.

    A cell pairs an operating model with a candidate, which is a procedure or an estimation model.
    """

    stocks: Mapping[str, "Design"] = {}
    """The design of each stock, where there are several."""
    context = ""
    """What its errors add, to say which stock they are about."""

    def __init__(self, scenario: Scenario, folder: Path, file: Path | None) -> None:
        self.scenario, self.folder, self.file = scenario, folder, file
        self.closed = scenario.kind == "closed_loop"
        self.operating: dict[str, Model] = {}
        self.posteriors: dict[str, np.ndarray] = {}
        """(draw, parameter), of the operating models that have one."""
        self.estimation: dict[Cell, Model | None] = {}
        """The model that each cell fits, if it fits one."""
        self.unmade: dict[Cell, list[str]] = {}
        """The sources that each estimation model has lost, because its operating model cannot make them."""
        self.removals: list[str] = []
        """What each `set` has removed besides what it names, in sentences."""
        self._read_models()
        if scenario.precision:
            self._check_precision(scenario.precision)

    @property
    def candidates(self) -> Mapping[str, TunedProcedure | EstimationModel]:
        return self.scenario.procedures or self.scenario.estimation_models

    def settings_of(self, cell: Cell) -> tuple[OperatingModel, TunedProcedure | EstimationModel]:
        operating_name, candidate_name = cell
        return self.scenario.operating_models[operating_name], self.candidates[candidate_name]

    def operating_of(self, cell: Cell) -> Model:
        return self.operating[cell[0]]

    def fitting_of(self, cell: Cell) -> EstimationModel | ModelAssessment | None:
        """The settings of what a cell fits, if it fits anything."""
        _, candidate = self.settings_of(cell)
        fitting = candidate.assessment if isinstance(candidate, TunedProcedure) else candidate
        return fitting if isinstance(fitting, EstimationModel | ModelAssessment) else None

    def inherited(self, cell: Cell) -> dict[str, Any]:
        """What the cell's estimation model is given of the operating model's `set`, and does not set itself."""
        fitting, settings = self.fitting_of(cell), self.scenario.operating_models[cell[0]]
        if not fitting or fitting.model is not None or not fitting.inherit:
            return {}
        own = [f"{key}." for key in flattened(fitting.set)]
        return {key: value for key, value in flattened(settings.set).items() if not f"{key}.".startswith(tuple(own))}

    def further_quantities(self, cell: Cell) -> tuple[str, ...]:
        """What a closed loop records beyond the usual: what its metrics read, and the ratios to any proxy for MSY."""
        models = self.operating_of(cell), self.estimation[cell]
        has_proxy = any(model.benchmarks.has_proxy for model in models if model)
        wanted = {*self._quantities_of_metrics, *(PROXY_QUANTITIES if has_proxy else ())}
        wanted |= set(ECONOMICS if self.has_economics(cell) else ())
        return tuple(name for name in (*_RECORDED_IF_READ, *ECONOMICS) if name in wanted)

    def has_economics(self, cell: Cell) -> bool:
        return has_economics(self.behaviour(cell))

    def procedure_from(self, procedure: TunedProcedure) -> TunedProcedure:
        """One of the scenario's procedures, as it applies to this design's stock."""
        return procedure

    @property
    def metrics_by_stock(self) -> dict[str, dict[str, Metric]]:
        """Where there are several stocks, the metrics of each, and last those of their sum."""
        return {}

    def behaviour(self, cell: Cell) -> dict[str, FleetBehaviour]:
        """That of each fleet that has any, in a cell of a closed loop."""
        return behaviour_of_each(
            self.scenario.procedures[cell[1]].fleets, self.scenario.operating_models[cell[0]].fleets
        )

    @cached_property
    def _quantities_of_metrics(self) -> list[str]:
        """The quantities that are recorded only because the scenario asks for them, or its metrics read them."""
        read = {name for metric in self.scenario.metrics.values() for name in metric.quantities_to_record}
        return [name for name in _RECORDED_IF_READ if name in read or name in self.scenario.record]

    def samplings(self, cell: Cell) -> dict[str, Sampling]:
        """The sampling of every data source of the cell's operating model."""
        settings, candidate = self.settings_of(cell)
        overrides = candidate.sampling if isinstance(candidate, TunedProcedure) else {}
        return sampling_of_each(self.operating_of(cell), settings.sampling, overrides)

    @cached_property
    def contests(self) -> list[Contest]:
        """The estimation models that AIC can compare. One that reweights its data has other data in each fit."""
        entrants = [name for name, each in self.scenario.estimation_models.items() if not each.weighting]
        if len(entrants) < 2:
            return []
        found = []
        for name, operating in self.operating.items():
            rows, last = as_sampled(self.scenario.operating_models[name], operating).data, operating.years[1]
            models = {each: fitted_to(model, rows, last) for each in entrants if (model := self.estimation[name, each])}
            found += contests(name, models)
        return found

    @cached_property
    def fingerprints(self) -> dict[Cell, list[str]]:
        return {cell: fingerprints(*self._essentials(cell)) for cell in self.estimation}

    @cached_property
    def own_code(self) -> dict[Cell, str | None]:
        """The hash of the user's own code, for each cell that uses any. It is None where it is not known."""
        classes = {cell: own_classes(*self._essentials(cell)) for cell in self.estimation}
        hashes = {kinds: source_hash(kinds) for kinds in set(classes.values()) if kinds}
        return {cell: hashes[kinds] for cell, kinds in classes.items() if kinds}

    @contextmanager
    def at(self, key: str, context: str = "") -> Iterator[None]:
        """Place any error that is raised inside the block under a key of the scenario."""
        context += self.context
        try:
            yield
        except SettingError as error:
            raise InputError(f"{error} (in {'.'.join(error.keys)}){context}", self.file, key) from None
        except InputError as error:
            if error.file:
                raise error.within(self.file, key if self.file else None) from None
            raise InputError(error.cause + context, self.file, ".".join(filter(None, (key, error.place)))) from None

    def _read_models(self) -> None:
        """Read and check the operating and estimation models, and report all their faults together."""
        operating_models, problems = self.scenario.operating_models, Problems()
        if (count := len(operating_models) * len(self.candidates)) > MOST_CELLS:
            cause = f"has {count:,} pairs of an operating model and what meets it, and the limit is {MOST_CELLS:,}"
            raise InputError(cause, self.file)
        for name, settings in operating_models.items():
            with problems.noted(), self.at(f"operating_models.{name}"):
                self._add_operating_model(name, settings)
        table = "procedures" if self.closed else "estimation_models"
        for name, candidate in itertools.product(self.operating, self.candidates):
            context = f" (on the operating model '{name}')" if len(operating_models) > 1 else ""
            with problems.noted(), self.at(f"{table}.{candidate}", context):
                self._add_cell((name, candidate))
        with problems.noted():
            self._check_metrics()
        if problems:
            raise problems.error()

    def _add_operating_model(self, name: str, settings: OperatingModel) -> None:
        stated = self._load(settings.model, settings.set, settings.parameters)
        check_are_new(stated, settings.new_surveys, settings.new_data)
        model = with_new_data(stated, settings.new_surveys, settings.new_data)
        model = at_medians(model, settings.draw)
        check_operating(settings, model, self.scenario.years)
        self.operating[name] = model
        if settings.posterior is not None:
            posterior = open_posterior(named_in(self.folder, str(settings.posterior)), stated)
            self.operating[name] = with_caution(model, posterior)
            self.posteriors[name] = posterior.draws[stated.parameter_table().estimated_names].to_numpy()

    def _add_cell(self, cell: Cell) -> None:
        operating, (settings, candidate) = self.operating_of(cell), self.settings_of(cell)
        if isinstance(candidate, EstimationModel):
            estimation = self._add_estimation_model(cell, self._load_estimation_model(cell, candidate))
            check_cross_test(candidate, estimation, as_sampled(settings, operating))
            return
        years, assessment = future_years(operating, self.scenario.years or 0), candidate.assessment
        plan = SamplingPlan(operating, self.samplings(cell), years)
        check_procedure(candidate, operating, plan, years)
        self.estimation[cell] = None
        if isinstance(assessment, ModelAssessment):
            with under("assessment"):
                model = self._load_estimation_model(cell, assessment)
            check_assessment(assessment, self._add_estimation_model(cell, model), plan, years)

    def _load_estimation_model(self, cell: Cell, fitting: EstimationModel | ModelAssessment) -> Model:
        return with_random(self._stated_estimation_model(cell, fitting), fitting.random or ())

    def _stated_estimation_model(self, cell: Cell, fitting: EstimationModel | ModelAssessment) -> Model:
        """Load a cell's estimation model.

        Without the operating model's `set`, it still has only the data sources that the operating model has.
        """
        settings, operating = self.scenario.operating_models[cell[0]], self.operating_of(cell)
        if fitting.model is not None:
            return self._load(fitting.model, fitting.set, new_from=settings)
        if fitting.inherit or not settings.set:
            return self._load(operating, fitting.set)
        stated = load_model(settings.model, settings.parameters, self.folder)
        shared = {name: source for name, source in stated.data.items() if name in operating.data}
        return self._load(stated.replace(data=shared), fitting.set, new_from=settings)

    def _add_estimation_model(self, cell: Cell, model: Model) -> Model:
        """Register a cell's estimation model, less any age data that a size-structured operating model cannot make."""
        operating = self.operating_of(cell)
        unmade = model.age_data if operating.dynamics == "size" else []
        model = model.replace(data={name: source for name, source in model.data.items() if name not in unmade})
        check_compatible(model, operating)
        self.estimation[cell], self.unmade[cell] = model, unmade
        return model

    def _load(
        self, model: Any, changes: Mapping[str, Any], parameters: Any = None, new_from: OperatingModel | None = None
    ) -> Model:
        """Load a model and change its settings. It first gains any new surveys and data of an operating model."""
        if not isinstance(model, Model | str | Path) or model == "":
            raise InputError("expected the name or path of a file", place="model")
        if not isinstance(parameters, str | Path | None):
            raise InputError("expected the path of a file", place="parameters")
        loaded = load_model(model, parameters, self.folder)
        if new_from:
            unwanted = [name for name in new_from.new_data if changes.get(f"data.{name}") is False]
            wanted = {name: each for name, each in new_from.new_data.items() if name not in unwanted}
            loaded = with_new_data(loaded, new_from.new_surveys, wanted)
            absent = [f"data.{name}" for name in unwanted if name not in loaded.data]
            changes = {key: value for key, value in changes.items() if key not in absent}
        changed = with_changes(loaded, changes)
        if changes:
            self.removals += side_effects(loaded, changes)
        if self.closed and not changed.has_unfished_level:
            return changed.with_settings(
                {"recruitment.future": "hockey_stick", "notes": [*changed.notes, _HOCKEY_STICK]}
            )
        return changed

    def _essentials(self, cell: Cell) -> list[Any]:
        """All that decides the cell's replicates. A tuned procedure also depends on the models it is tuned on.

        Stored studies are known by a hash of this list, so its order must stay.
        """
        scenario, (_, candidate) = self.scenario, self.settings_of(cell)
        trials = candidate.trials if isinstance(candidate, TunedProcedure) else None
        tuned_on = trials.weights(scenario.operating_models) if trials else {}
        essentials: list[Any] = [scenario.kind, scenario.seed, scenario.years, scenario.start]
        essentials += [_deciding(candidate), self.estimation[cell]]
        essentials.append(list(tuned_on.values()))
        if trials:
            essentials += [scenario.all_metrics[name].as_dict() for name in trials.metrics]
        for name in (cell[0], *tuned_on):
            essentials += [self.operating[name], _deciding(scenario.operating_models[name])]
            if name in self.posteriors:
                essentials.append(hashlib.sha256(self.posteriors[name].tobytes()).hexdigest())
        if scenario.starts:
            essentials.append({"starts": scenario.starts})
        return essentials + self._quantities_of_metrics

    def _check_metrics(self) -> None:
        for name, metric in self.scenario.metrics.items():
            self._check_window(name, metric)
            for cell in self.estimation:
                with self.at(f"metrics.{name}"), under(""):
                    check_metric(metric, [self.operating_of(cell)], self.has_economics(cell), several_stocks=False)
        self._check_what_is_recorded()
        for table in ("operating_models", "procedures"):
            for name, entry in getattr(self.scenario, table).items():
                for fleet in (fleet for fleet, each in entry.fleets.items() if each.stops_at):
                    raise InputError("needs several stocks", self.file, f"{table}.{name}.fleets.{fleet}.stops_at")

    def _check_window(self, name: str, metric: Metric) -> None:
        for last_fitted in {int(model.calendar_years[-1]) for model in self.operating.values()}:
            first, last = last_fitted + 1, last_fitted + (self.scenario.years or 0)
            if metric.years and not first <= metric.years[0] <= metric.years[1] <= last:
                raise InputError(f"must lie within {first} to {last}", self.file, f"metrics.{name}.years")

    def _check_what_is_recorded(self) -> None:
        scenario = self.scenario
        if "mean_length" in scenario.record and not all(model.lengths for model in self.operating.values()):
            raise InputError("`mean_length` needs a model with `growth` and `lengths`", self.file, "record")
        for members in scenario.pools.values():
            if len({self.operating[name].calendar_years[-1] for name in members if name in self.operating}) > 1:
                cause = "models that are weighted together must end in the same year"
                raise InputError(cause, self.file, "operating_models")

    def _check_precision(self, goal: Precision) -> None:
        metrics, quantities = self.scenario.all_metrics or ERROR_METRICS, [*QUANTITIES, *WITHOUT_YEAR]
        for model in filter(None, self.estimation.values()):
            quantities += model.parameter_table().estimated_names
        for key, name, known in (("metric", goal.metric, metrics), ("quantity", goal.quantity, quantities)):
            if name not in known:
                raise InputError(f"unknown {key}; {suggestion(name, known)}", self.file, f"precision.{key}")


def _deciding(settings: Settings) -> dict[str, Any]:
    """The settings that decide a study's replicates, as nested dicts without the incidental keys."""
    kept = {key: value for key, value in settings.as_dict().items() if key not in incidental_keys(settings)}
    if isinstance(settings, TunedProcedure):
        kept["assessment"] = _deciding(settings.assessment)
    return kept
