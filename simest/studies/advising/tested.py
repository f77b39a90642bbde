"""What advice takes from the study that tested its procedure: the tuned values, and the predictions."""

from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from simest.errors import InputError
from simest.formats.outputs import read_json
from simest.model.model import Model
from simest.studies.advising import predictions
from simest.studies.design import Design
from simest.studies.preparation import Preparation
from simest.studies.results import has_file
from simest.studies.running.progress import Progress
from simest.studies.running.tasks import Failure, outcomes
from simest.studies.running.workers import Workers
from simest.studies.scenario.groups import group_names, weights_in
from simest.studies.scenario.settings import Scenario, TunedProcedure
from simest.studies.storage.store import MANIFEST, Store, stored_info

_MOST_REPLICATES, _BATCH = 200, 50  # of each operating model, for the predictions
_FEWEST_FOR_A_RANGE = 40


class TestedProcedure:
    """A procedure in the study that tested it. The study's models are read and fitted only if they are needed."""

    def __init__(
        self, design: Callable[[], Design], name: str, stock: str | None, store: Store, workers: Workers | None,
        progress: Progress,
    ) -> None:  # fmt: skip
        self._read_design, self._name, self._stock = design, name, stock
        self._store, self._workers, self._progress = store, workers, progress
        self._replicates = 0
        self.first_year: int | None = None
        """Of the stored study, if there is one."""
        self.cautions: list[str] = []

    def take_from(self, study: Path) -> None:
        """Check that a stored study is of this procedure on these operating models, and take its tuned values."""
        if not has_file(study, MANIFEST):
            raise InputError("holds no study", study)
        manifest, design = read_json(study / MANIFEST), self._design
        stored = {(model, procedure): fingerprint for model, procedure, fingerprint in manifest["cells"]}
        for name in design.operating:
            if stored.get((name, self._name)) not in design.fingerprints[name, self._name]:
                cause = f"did not test '{self._name}' on '{name}' as they are now"
                remedy = "keep the scenario and its models as they were, and give the updated model with --model"
                raise InputError(f"{cause}; {remedy}", study)
        self._store.manifest["tunings"] |= manifest.get("tunings", {})
        self._replicates = min(stored_info(study).get("replicates", 0), _MOST_REPLICATES)
        self.first_year = int(next(iter(design.operating.values())).calendar_years[-1]) + 1

    def as_tested(self, scenario: Scenario) -> tuple[Scenario, TunedProcedure]:
        """The scenario of the one stock, and its procedure at the tuned values."""
        procedure = scenario.procedures[self._name]
        if procedure.trials:
            if self._name not in self._store.manifest["tunings"]:
                self.cautions.append("The procedure was tuned anew on the scenario's models, as there is no --study.")
            procedure = self._preparation.tuned(self._name, procedure)
        if self._stock is None:
            return scenario, procedure
        return self._of_the_stock.scenario, self._of_the_stock.procedure_from(procedure)

    def with_beliefs(self, procedure: TunedProcedure, operating_model: str) -> TunedProcedure:
        """With what its rules took from the study's model, such as their reference years."""
        return procedure.for_model(self._of_the_stock.operating[operating_model])

    def against_predictions(self, real: Model, operating_model: str) -> pd.DataFrame:
        """The study's own replicates are run again as far as the real data go, for its first group of models."""
        if self.first_year is None or real.calendar_years[-1] < self.first_year:
            return pd.DataFrame(columns=predictions.COLUMNS)
        models, last_year = self._design.scenario.operating_models, int(real.calendar_years[-1])
        studied = self._of_the_stock.operating[operating_model]
        weights, numbers = weights_in(group_names(models)[0], models), range(1, self._replicates + 1)
        batches = [(name, numbers[i : i + _BATCH]) for name in weights for i in range(0, len(numbers), _BATCH)]
        cells: dict[str, Any] = {name: self._preparation.prepare((name, self._name)) for name in weights}
        tasks = [partial(predictions.simulated, cells[name], self._stock, last_year, batch) for name, batch in batches]
        self._progress.start("Replaying the study", len(tasks))
        drawn = [
            (each, weights[name])
            for (name, _), found in zip(batches, outcomes(tasks, self._workers, self._progress.advance), strict=True)
            for each in ([] if isinstance(found, Failure) else found)
            if each is not None
        ]
        if failed := len(weights) * len(numbers) - len(drawn):
            self.cautions.append(f"{failed} of the study's replicates ended in an error, and predict nothing.")
        if len(drawn) < _FEWEST_FOR_A_RANGE:
            self.cautions.append(
                f"The predictions are of only {len(drawn)} replicates, so their ranges are too narrow."
            )
        return predictions.against_predictions(real, studied, [each for each, _ in drawn], [w for _, w in drawn])

    @property
    def _of_the_stock(self) -> Design:
        return self._design if self._stock is None else self._design.stocks[self._stock]

    @cached_property
    def _design(self) -> Design:
        return self._read_design()

    @cached_property
    def _preparation(self) -> Preparation:
        return Preparation(self._design, self._store, self._workers, self._progress)
