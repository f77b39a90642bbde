"""How many fits converge in self-tests and closed loops of the public SS3 assessments, with the default settings.

    python verification/convergence_survey.py FOLDER [MODEL ...] [--replicates N] [--loops N]

Each model's fit and each replicate are stored in the folder as they finish, so a run resumes, and a larger number adds
replicates. The table of all that the folder holds is printed at the end.
"""

import argparse
import json
import pickle
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import simest
from simest.estimation.estimator import Estimator
from simest.management.procedure import Procedure
from simest.studies.records import COLD_CHECKS
from simest.studies.replicates.closed_loop import ClosedLoopCell
from simest.studies.replicates.cross_test import CrossTestCell
from simest.studies.replicates.operating import condition
from simest.studies.running.runner import compute
from simest.studies.scenario.settings import OperatingModel

ASSESSMENTS = Path(__file__).resolve().parents[2] / "shared" / "reference" / "assessments"
SEED, YEARS = 1, 10
PROCEDURE = {
    "assessment": {"kind": "model", "every": 2},
    "rule": {"kind": "ramp", "f": "spr45", "limit": 0.1, "threshold": 0.4},
}
FIRST = COLD_CHECKS + 1  # earlier replicates would also be fitted cold, which costs time and changes no outcome
STUDIES = ("selftest", "loop")


def stored(path: Path, make: Callable[[], Any]) -> Any:
    if not path.is_file():
        path.write_bytes(pickle.dumps(make()))
    return pickle.loads(path.read_bytes())


def survey(name: str, folder: Path, counts: dict[str, int]) -> None:
    """Add to one model's record the replicates that it lacks."""
    path, model = folder / f"{name}.json", simest.read_model(ASSESSMENTS / name)
    truth = stored(folder / f"{name}.fit", lambda: condition(OperatingModel(model=model), model))
    if path.is_file():
        record = json.loads(path.read_text())
    else:
        record = {"parameters": len(truth.estimates), "objective": Estimator(model).objective(truth.estimates)[0]}
        record |= {study: [] for study in STUDIES}
    cells = {
        "selftest": CrossTestCell(truth, model, SEED, hessian=True),
        "loop": ClosedLoopCell(truth, Procedure.read(PROCEDURE), model, SEED, YEARS),
    }
    for study, cell in cells.items():
        if len(record[study]) < counts[study]:
            replicator = stored(folder / f"{name}.{study}", cell.with_pilot).replicator()
            for replicate in range(FIRST + len(record[study]), FIRST + counts[study]):
                record[study].append([event._asdict() for _, event in compute(replicator, [replicate]).events])
                path.write_text(json.dumps(record))


def above_ss3(name: str, objective: float) -> str:
    """The objective of the fit from the control file, less that of the authors' fit, if they stored one."""
    answers = json.loads((ASSESSMENTS / name / "expected" / "values.json").read_text())
    has_fit = any((ASSESSMENTS / name).glob("*.par"))
    return f"{objective - (answers.get('stored_objective') or answers['objective']):z.2f}" if has_fit else ""


def converged(events: list[dict[str, Any]]) -> str:
    """A replicate that ended in an error counts as a failed fit."""
    return f"{sum(event['outcome'] == 'converged' for event in events)} of {len(events)}" if events else ""


def print_row(*cells: Any) -> None:
    print(f"| {' | '.join(map(str, cells))} |")


def print_table(folder: Path) -> None:
    print("| Model | Parameters | Above SS3 | Starts | Self-test | Closed loop | Retried |\n" + "| --- " * 7 + "|")
    everything: dict[str, list[dict[str, Any]]] = {study: [] for study in STUDIES}

    def counts(events: dict[str, list[dict[str, Any]]]) -> list[Any]:
        retried = sum(bool(event["retries"]) for each in events.values() for event in each)
        return [*map(converged, events.values()), retried]

    for path in sorted(folder.glob("*.json")):
        record = json.loads(path.read_text())
        events = {study: [event for replicate in record[study] for event in replicate] for study in STUDIES}
        starts = max((event["starts"] or 1 for event in events["selftest"]), default="")
        above = above_ss3(path.stem, record["objective"])
        print_row(f"`{path.stem}`", record["parameters"], above, starts, *counts(events))
        everything = {study: everything[study] + events[study] for study in STUDIES}
    print_row("All", "", "", "", *counts(everything))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "models", nargs="*", default=sorted(path.parent.name for path in ASSESSMENTS.glob("*/expected"))
    )
    parser.add_argument("--replicates", type=int, default=20, help="of each self-test")
    parser.add_argument("--loops", type=int, default=4, help="replicates of each closed loop, with five fits each")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for name in arguments.models if arguments.replicates or arguments.loops else []:
        started = time.process_time()
        try:
            survey(name, arguments.folder, {"selftest": arguments.replicates, "loop": arguments.loops})
            print(f"{name}: {time.process_time() - started:.0f} s", file=sys.stderr)
        except simest.InputError as error:
            print(f"{name}: {error}", file=sys.stderr)
    print_table(arguments.folder)


if __name__ == "__main__":
    main()
