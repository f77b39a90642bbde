"""Results that are written all at once: those of `fit`, `diagnose` and `mcmc`."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from simest.api.reporting import report as write_report
from simest.api.session import Session
from simest.errors import InputError
from simest.formats.loading import Location
from simest.formats.outputs import RESULTS_VERSION, atomically, locked, read_json, remove, write_csv, write_json
from simest.formats.provenance import fingerprint, resolved, versions
from simest.model.model import Model
from simest.studies.study import describe


@dataclass
class Folder:
    """Results replace earlier ones of their kind, and nothing else. `parameters` is an input, which must stay."""

    run: Session
    kind: str
    files: Sequence[str]
    parameters: Location | None
    started: float = field(default_factory=time.perf_counter)

    def __post_init__(self) -> None:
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
        """A table is a CSV file of its name. Each of the `others` has a function that writes it."""
        folder = self.run.folder
        with locked(folder):
            self._check_free()  # another run may have come and gone
            remove(*(folder / name for name in (*self.files, "report.html")))  # none must outlive its summary
            write_json(summary, folder / "summary.json")
            for name, table in tables.items():
                write_csv(table, folder / f"{name}.csv")
            for name, write in (others or {}).items():
                with atomically(folder / name) as partial:
                    write(partial)
            if report and not self.run.owner:
                self.run.start("Writing the report")
                write_report(folder)

    def _check_free(self) -> None:
        paths = (self.run.folder / name for name in ("summary.json", *self.files, "report.html", "study.json"))
        present = [path for path in paths if path.exists()]
        if self.parameters is not None and any(path.samefile(self.parameters) for path in present):
            cause = "is an input, and would be overwritten; choose another folder for the results"
            raise InputError(cause, self.parameters)
        if present and not (present[0].name == "summary.json" and read_json(present[0]).get("kind") == self.kind):
            cause = f"is not from an earlier {self.kind}, and is left as it is; choose another folder"
            raise InputError(cause, present[0])
