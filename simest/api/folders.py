"""Results that are written all at once: those of `fit`, `compare`, `diagnose` and `mcmc`."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from simest.api.reporting import report as write_report
from simest.api.session import Session
from simest.errors import InputError
from simest.formats.inputs import require_no_input
from simest.formats.loading import Location, main_file
from simest.formats.outputs import RESULTS_VERSION, atomically, locked, read_json, write_csv, write_json
from simest.formats.provenance import fingerprint, resolved, versions
from simest.formats.whole_folders import finish_replacing, replacing, was_interrupted
from simest.model.model import Model
from simest.studies.description import describe


@dataclass
class ResultsFolder:
    """The output folder of a fit, a diagnosis or an MCMC run.

    New results replace earlier ones of their kind and nothing else: never the model's files or `parameters`.
    """

    run: Session
    kind: str
    files: Sequence[str]
    model: Model | Location | None  # None where there are several
    parameters: Location | None
    started: float = field(default_factory=time.perf_counter)

    def __post_init__(self) -> None:
        self._main_file = None if isinstance(self.model, Model | None) else main_file(self.model)
        if was_interrupted(self.run.folder):
            with locked(self.run.folder):
                finish_replacing(self.run.folder)
        self._check_free()

    def summary(
        self, model: Model, found: Mapping[str, Any], settings: Mapping[str, Any], seed: int | None
    ) -> dict[str, Any]:
        provenance = {"versions": versions(), "seed": seed, "input_hash": fingerprint(model)}
        return {
            "format_version": RESULTS_VERSION,
            "kind": self.kind,
            "model": describe(model),
            **found,
            "seconds": time.perf_counter() - self.started,
            "provenance": {**provenance, "settings": {**settings, "model": resolved(model)}},
        }

    def write(
        self, summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], report: bool,
        others: Mapping[str, Callable[[Path], None]] | None = None,
    ) -> None:  # fmt: skip
        """Write the summary, the tables and the report, in place of any earlier ones.

        Each table becomes a CSV file of its name. `others` has a function that writes each further file.
        """
        folder, report = self.run.folder, report and not self.run.temporary
        with locked(folder):
            self._check_free()  # another run may have come and gone
            has_earlier = (folder / "summary.json").exists()
            with replacing(folder, (*self.files, "report.html")) as new:
                write_json(summary, new / "summary.json")
                for name, table in tables.items():
                    write_csv(table, new / f"{name}.csv")
                for name, write in (others or {}).items():
                    with atomically(new / name) as partial:
                        write(partial)
                if report and has_earlier:
                    self._write_report(new)
            if report and not has_earlier:  # a report that fails then costs no results
                self._write_report(folder)

    def _write_report(self, folder: Path) -> None:
        self.run.start("Writing the report")
        write_report(folder)

    def _check_free(self) -> None:
        folder, names = self.run.folder, (*self.files, "report.html", "study.json")
        require_no_input((folder / name for name in ("summary.json", *names)), self._main_file, self.parameters)
        require_free(folder, self.kind, names)


def require_free(folder: Path, kind: str, names: Sequence[str]) -> None:
    """Refuse a folder that has a summary or a file of these names, unless it holds results of this kind."""
    summary = folder / "summary.json"
    if summary.is_file() and read_json(summary).get("kind") == kind:
        return
    for path in (summary, *(folder / name for name in names)):
        if path.exists():
            raise InputError(f"is not from an earlier {kind}, and is left as it is; choose another folder", path)
