"""A scenario with its models read, and checked whole before any replicate runs."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from simest.errors import InputError, Problems, suggestion
from simest.estimation.production import as_used
from simest.estimation.weighting import reweightable
from simest.formats.faults import FaultFinder
from simest.formats.limits import check_size
from simest.formats.loading import Location, load_model, locate, shipped_scenarios
from simest.formats.plugins import load_plugin
from simest.formats.provenance import fingerprints
from simest.formats.text import read_toml, without_version
from simest.management.assessments import ModelAssessment
from simest.management.sampling import Plan, Sampling, sampling_of_each
from simest.model.model import Model
from simest.model.other_data import fitted_to
from simest.parameters.settings import SettingError, place_by_key, under
from simest.population.history import QUANTITIES
from simest.studies.feasibility import check_compatible, check_operating, check_procedure
from simest.studies.one_model.posteriors import open_posterior, with_caution
from simest.studies.records import Cell
from simest.studies.replicates.closed_loop import future_years
from simest.studies.replicates.cross_test import WITHOUT_YEAR, as_sampled
from simest.studies.scenario.settings import (
    SCENARIO_VERSION,
    EstimationModel,
    OperatingModel,
    Precision,
    Scenario,
    TunedProcedure,
)
from simest.studies.summaries.model_choice import Contest, contests
from simest.studies.summaries.tables import ERROR_METRICS

MOST_CELLS = 20_000


def read_design(scenario: Location | Mapping[str, Any], overrides: Mapping[str, Any] | None = None) -> "Design":
    """From a file, a shipped name, or the same settings as nested dicts."""
    if isinstance(scenario, Mapping):
        path, raw = None, without_version(scenario, SCENARIO_VERSION)
    else:
        path = locate(scenario, shipped_scenarios())
        raw = {} if path.is_dir() else read_toml(path, SCENARIO_VERSION)
        if "kind" not in raw and "operating_models" not in raw:
            raise InputError('not a scenario, which starts with kind = "closed_loop" or "cross_test"', path)
    folder = path.parent if path else Path()
    for plugin in raw["plugins"] if isinstance(raw.get("plugins"), list) else ():
        load_plugin(folder / str(plugin))
    raw = {**raw, **(overrides or {})}
    finder = FaultFinder(Scenario, raw, lambda keys, row: (path, place_by_key(keys, row)[1]), Problems())
    return Design(finder.settings(), folder, path)


class Design:
    def __init__(self, scenario: Scenario, folder: Path, file: Path | None) -> None:
        self.scenario, self.folder, self.file = scenario, folder, file
        self.closed = scenario.kind == "closed_loop"
        self.operating: dict[str, Model] = {}
        self.posteriors: dict[str, np.ndarray] = {}
        self.estimation: dict[Cell, Model | None] = {}
        self.unmade: dict[Cell, list[str]] = {}
        """The sources of each estimation model that its operating model cannot make."""
        if (count := len(scenario.operating_models) * len(self.others)) > MOST_CELLS:
            cause = f"has {count:,} pairs of an operating model and what meets it, and the limit is {MOST_CELLS:,}"
            raise InputError(cause, file)
        problems = Problems()
        for name, settings in scenario.operating_models.items():
            with problems.noted(), self.at(f"operating_models.{name}"):
                self.operating[name] = model = self._operating_model(settings)
                if settings.posterior is not None:
                    posterior = open_posterior(folder / str(settings.posterior), model)
                    self.operating[name] = with_caution(model, posterior)
                    self.posteriors[name] = posterior.draws[model.parameter_table().estimated_names].to_numpy()
        table = "procedures" if self.closed else "estimation_models"
        for name, other in ((name, other) for name in self.operating for other in self.others):
            context = f" (on the operating model '{name}')" * (len(scenario.operating_models) > 1)
            with problems.noted(), self.at(f"{table}.{other}", context):
                self.estimation[name, other] = self._estimation_model((name, other))
        with problems.noted():
            self._check_metrics()
        if problems:
            raise problems.error()
        if scenario.precision:
            self._check_precision(scenario.precision)

    @property
    def others(self) -> Mapping[str, TunedProcedure | EstimationModel]:
        """What meets each operating model."""
        return self.scenario.procedures or self.scenario.estimation_models

    def samplings(self, cell: Cell) -> dict[str, Sampling]:
        layers = (self.scenario.operating_models[cell[0]].sampling, getattr(self.others[cell[1]], "sampling", {}))
        return sampling_of_each(self.operating[cell[0]], *layers)

    @cached_property
    def contests(self) -> list[Contest]:
        """The estimation models that AIC can compare. One that reweights its data has other data in each fit."""
        plain, found = [name for name, each in self.scenario.estimation_models.items() if not each.weighting], []
        for name, operating in self.operating.items() if len(plain) > 1 else ():
            rows, last = as_sampled(self.scenario.operating_models[name], operating).data, operating.years[1]
            models = {other: self.estimation[name, other] for other in plain}
            found += contests(name, {other: fitted_to(model, rows, last) for other, model in models.items() if model})
        return found

    @cached_property
    def fingerprints(self) -> dict[Cell, list[str]]:
        return {cell: fingerprints(*self._essentials(cell)) for cell in self.estimation}

    def _essentials(self, cell: Cell) -> list[Any]:
        """All that decides the cell's replicates. A tuned procedure also depends on the models it is tuned on."""
        scenario, other = self.scenario, self.others[cell[1]]
        tuning = getattr(other, "tune", None)
        tuned_on = (
            [tuning.operating_model] if tuning and tuning.operating_model else list(self.operating) if tuning else []
        )
        parts: list[Any] = [
            _without_locations(other.as_dict()),
            self.estimation[cell],
            [scenario.weights[name] for name in tuned_on],
        ]
        parts += [scenario.all_metrics[tuning.metric].as_dict()] if tuning else []
        for name in (cell[0], *tuned_on):
            parts += [self.operating[name], _without_locations(scenario.operating_models[name].as_dict())]
            parts += [hashlib.sha256(self.posteriors[name].tobytes()).hexdigest()] if name in self.posteriors else []
        return [scenario.kind, scenario.seed, scenario.years, scenario.start, *parts]

    @contextmanager
    def at(self, key: str, context: str = "") -> Iterator[None]:
        """Errors inside are placed under a key of the scenario."""
        try:
            yield
        except SettingError as error:
            raise InputError(f"{error} (in {'.'.join(error.keys)}){context}", self.file, key) from None
        except InputError as error:
            if error.file:
                raise error.within(self.file, key if self.file else None) from None
            raise InputError(error.cause + context, self.file, ".".join(filter(None, (key, error.place)))) from None

    def _model(self, model: Any, changes: Mapping[str, Any], parameters: Any = None) -> Model:
        if not isinstance(model, Model | str | Path) or not isinstance(parameters, str | Path | None):
            raise InputError("expected the name or path of a file", place="model")
        loaded = load_model(model, parameters, self.folder)
        with under("set"):
            if changes:
                check_size(loaded := loaded.with_settings(changes))
            return as_used(loaded)

    def _suited(self, cell: Cell, estimation: Model) -> Model:
        """Without the age data that an operating model by size alone cannot make."""
        operating = self.operating[cell[0]]
        unmade = self.unmade[cell] = estimation.age_data if operating.dynamics == "size" else []
        estimation = estimation.replace(data={x: source for x, source in estimation.data.items() if x not in unmade})
        check_compatible(estimation, operating)
        return estimation

    def _operating_model(self, settings: OperatingModel) -> Model:
        model = self._model(settings.model, settings.set, settings.parameters)
        check_operating(settings, model, self.scenario.years)
        return model

    def _estimation_model(self, cell: Cell) -> Model | None:
        operating, other = self.operating[cell[0]], self.others[cell[1]]
        settings = self.scenario.operating_models[cell[0]]
        if isinstance(other, EstimationModel):
            estimation = self._suited(cell, self._model(other.model or operating, other.set))
            fitted_to(estimation, as_sampled(settings, operating).data, operating.years[1]).check()
            _check_weighting(other.weighting, estimation, "weighting")
            return estimation

        years, assessment = future_years(operating, self.scenario.years or 0), other.assessment
        plan = Plan(operating, sampling_of_each(operating, settings.sampling, other.sampling), years)
        check_procedure(other, operating, plan)
        if not isinstance(assessment, ModelAssessment):
            return None
        with under("assessment"):
            estimation = self._model(assessment.model or operating, assessment.set)
        estimation = self._suited(cell, estimation)
        _check_weighting(assessment.weighting, estimation, "assessment.weighting")
        if years[0] - assessment.data_lag < estimation.years[0]:
            raise InputError("reaches back before the model's first year", place="assessment.data_lag")
        for year in (years[0], years[-1]):
            fitted_to(estimation, plan.designs(year, assessment.data_lag), year - assessment.data_lag).check()
        return estimation

    def _check_metrics(self) -> None:
        scenario = self.scenario
        spans = {(model.years[1] + 1, model.years[1] + (scenario.years or 0)) for model in self.operating.values()}
        for name, metric in scenario.metrics.items():
            for first, last in spans:
                if metric.years and not first <= metric.years[0] <= metric.years[1] <= last:
                    raise InputError(f"must lie within {first} to {last}", self.file, f"metrics.{name}.years")
        if len(spans) > 1 and scenario.is_pooled:
            raise InputError(
                "models that are weighted together must end in the same year", self.file, "operating_models"
            )

    def _check_precision(self, goal: Precision) -> None:
        metrics, quantities = self.scenario.all_metrics or ERROR_METRICS, [*QUANTITIES, *WITHOUT_YEAR]
        for model in filter(None, self.estimation.values()):
            quantities += model.parameter_table().estimated_names
        for key, name, known in (("metric", goal.metric, metrics), ("quantity", goal.quantity, quantities)):
            if name not in known:
                raise InputError(f"unknown {key}; {suggestion(name, known)}", self.file, f"precision.{key}")


def _check_weighting(method: str | None, model: Model, place: str) -> None:
    if method and not reweightable(model):
        raise InputError("the model has no multinomial composition to reweight", place=place)


def _without_locations(settings: dict[str, Any]) -> dict[str, Any]:
    """Models count by their contents, wherever their files are. A weight changes summaries only."""
    kept = {key: value for key, value in settings.items() if key not in ("model", "parameters", "posterior", "weight")}
    return {**kept, "assessment": _without_locations(kept["assessment"])} if "assessment" in kept else kept
