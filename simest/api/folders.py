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
from simest.studies.description import describe


@dataclass
class ResultsFolder:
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
            if report and not self.run.temporary:
                self.run.start("Writing the report")
                write_report(folder)

    def _check_free(self) -> None:
        folder, names = self.run.folder, (*self.files, "report.html", "study.json")
        present = [folder / name for name in ("summary.json", *names) if (folder / name).exists()]
        if self.parameters is not None and any(path.samefile(self.parameters) for path in present):
            cause = "is an input, and would be overwritten; choose another folder for the results"
            raise InputError(cause, self.parameters)
        require_free(folder, self.kind, names)


def require_free(folder: Path, kind: str, names: Sequence[str]) -> None:
    """Unless a folder holds results of this kind, it must have no summary, and no file of these names."""
    summary = folder / "summary.json"
    if summary.is_file() and read_json(summary).get("kind") == kind:
        return
    for path in (summary, *(folder / name for name in names)):
        if path.exists():
            raise InputError(f"is not from an earlier {kind}, and is left as it is; choose another folder", path)
