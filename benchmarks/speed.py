"""simest beside Stock Synthesis and iSCAM, on one core: python benchmarks/speed.py [GROUP or MODEL ...]

The groups are simple, iscam, loops, commands, suite and workers. The last two run only when they are named: the suite
takes SS3 a long time, and workers needs two idle cores. Without `SS3_EXE` or `ISCAM_EXE`, a peer's time is scaled from
baseline.json, and rows that it lacks have none. Exits with 1 if a target is missed or a fit ends above the peer's.
"""

import compileall
import math
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import peers
from common import (
    BASELINE,
    REFERENCE,
    SAME_OPTIMUM,
    SIMPLE,
    baseline_seconds,
    peak_megabytes,
    print_row,
    ss3_models,
    ss3_refit_seconds,
)
from threadpoolctl import threadpool_limits

import simest
from simest.estimation.estimator import Estimator
from simest.formats.loading import shipped_scenarios
from simest.studies.records import COLD_CHECKS
from simest.studies.replicates.cross_test import CrossTestCell
from simest.studies.replicates.operating import condition
from simest.studies.running.runner import compute
from simest.studies.scenario.settings import OperatingModel
from simest.studies.storage.chunks import ChunkFile

LARGEST_CHUNK, HELP_SECONDS = 100, 0.3
HEADS = "Work", "simest (s)", "Peer (s)", "Times as fast", "Target", "Notes"


class Row(NamedTuple):
    work: str
    seconds: float
    peer_seconds: float
    target: float = 0.0
    notes: str = ""
    is_right: bool = True

    @property
    def is_met(self) -> bool:
        """A row without a peer's time cannot miss its target."""
        return self.is_right and not self.peer_seconds / self.seconds < self.target

    def cells(self) -> list[str]:
        numbers = self.seconds, self.peer_seconds, self.peer_seconds / self.seconds, self.target or math.nan
        written = ("" if math.isnan(each) else f"{each:.0f}" if each >= 100 else f"{each:.3g}" for each in numbers)
        return [self.work, *written, self.notes if self.is_met else f"{self.notes} MISSED"]


def seconds_of(work: Callable[[], object], clock: Callable[[], float] = time.process_time) -> float:
    started = clock()
    work()
    return clock() - started


def refits(folder: Path, target: float, turns: int, size: int, hessian: bool = False, warm: bool = True) -> Row:
    """Bootstrap replicates, from drawing the data to the stored chunk. In each turn simest does `size` of them, and
    the peer fits one. The one-off fits of the truth and the pilots are timed apart."""
    started, model = time.process_time(), simest.read_model(folder)
    cell = CrossTestCell(condition(OperatingModel(model=model, keep_recruitment=True), model), model, 1, False)
    cell = replace(cell, starts=1)  # as the peer has
    cell = replace(cell.with_pilot() if warm else cell, hessian=hessian)
    replicator, first = cell.replicator(), COLD_CHECKS + 1
    compute(replicator, [first])
    set_up, peer = time.process_time() - started, peer_of(folder, hessian, warm)
    seconds, fits, theirs, excess = [], [], [], []
    with tempfile.TemporaryDirectory() as scratch:
        data_sets = simest.simulate(folder, scratch, turns) if peer else []
        for turn in range(turns):
            started = time.process_time()
            chunk = compute(replicator, range(first + turn * size, first + (turn + 1) * size))
            ChunkFile.write(Path(scratch), ("truth", "fit"), chunk)
            seconds.append((time.process_time() - started) / size)
            fits += [event for _, event in chunk.events]
            if peer:
                theirs.append(peer(folder, data_sets[turn]))
                excess.append(objective_on(folder, data_sets[turn], cell) - theirs[-1].objective)

    gradients, failed = mean(fit.evaluations for fit in fits), sum(fit.outcome != "converged" for fit in fits)
    notes = f"{gradients:.0f} gradients; {failed} of {len(fits)} failed; set-up {set_up:.1f} s"
    if peer:
        peer_seconds = mean(run.seconds for run in theirs)
        notes += f"; objective less the peer's {min(excess):.1g} to {max(excess):.1g}"
    else:
        peer_seconds = scaled_peer_seconds(folder, hessian, warm)
    work = f"{'Refit' if warm else 'Cold refit'} of {folder.name}" + (", with standard errors" if hessian else "")
    return Row(work, mean(seconds), peer_seconds, target, notes, all(each < SAME_OPTIMUM for each in excess))


def peer_of(folder: Path, hessian: bool, warm: bool) -> Callable[[Path, Path], peers.Run] | None:
    """What fits the model to a data file, if its program is at hand."""
    if folder.parent.name == "ss3":
        return partial(peers.ss3, warm=warm, hessian=hessian) if peers.SS3 else None
    return peers.iscam if peers.ISCAM else None


def scaled_peer_seconds(folder: Path, hessian: bool, warm: bool) -> float:
    """From baseline.json, or NaN if it lacks the case. iSCAM always starts cold."""
    program = folder.parent.name
    start = "refit" if warm and program == "ss3" else "refit_cold"
    case = f"{program}/{folder.name}/{'refit_hessian' if hessian else start}"
    return baseline_seconds(case) if case in BASELINE else math.nan


def objective_on(folder: Path, data: Path, cell: CrossTestCell) -> float:
    """From the replicates' start, on the very file that the peer reads. A file cannot hold every simulated value."""
    with peers.copy_of(folder, data) as copy:
        model = simest.read_model(copy)
    estimator, start = Estimator(model), cell.typical or cell.pilot
    return (estimator.warm_from(model.observed, *start) if start else estimator.cold(model.observed)).objective


def beside_refits(work: str, run: Callable[[], object], replicates: int, needed: float, target: float) -> Row:
    """A whole call, with its set-up and summary, between SS3 refits of which it would need so many a replicate."""
    before, seconds, after = ss3_refit_seconds(3)[0], seconds_of(run), ss3_refit_seconds(3)[0]
    return Row(work, seconds / replicates, needed * (before + after) / 2, target)


def simple() -> Iterator[Row]:
    yield refits(SIMPLE, 300, turns=10, size=LARGEST_CHUNK)
    study = partial(simest.bootstrap, SIMPLE, n=2000, jobs=1, hessian=False)
    yield beside_refits("Each replicate of a whole bootstrap of 2,000", study, 2000, needed=1, target=0)
    yield refits(SIMPLE, 500, turns=2, size=LARGEST_CHUNK, hessian=True)
    yield refits(SIMPLE, 0, turns=3, size=20, warm=False)


def iscam() -> Iterator[Row]:
    for name in ("PHake2010", "SOG_herring"):
        yield refits(REFERENCE / "iscam" / name, 300, turns=5, size=LARGEST_CHUNK)
        yield refits(REFERENCE / "iscam" / name, 0, turns=2, size=10, warm=False)


def other_models(*names: str) -> Iterator[Row]:
    for name in names or (name for name in ss3_models() if name != "Simple"):
        yield refits(REFERENCE / "ss3" / name, 100, turns=2, size=10)


def closed_loop(assessment: str, years: int, replicates: int) -> None:
    procedure = {"assessment": {"kind": assessment}, "rule": {"kind": "ramp", "f": "spr45"}}
    scenario = {"kind": "closed_loop", "years": years, "operating_models": {"simple": {"model": SIMPLE}}}
    info = simest.run({**scenario, "procedures": {"forty_ten": procedure}}, n=replicates, jobs=1).info
    if info["failed_fits"] or info["failed_replicates"]:
        sys.exit(f"{info['failed_fits']} fits and {info['failed_replicates']} replicates of the closed loop failed.")


def loops() -> Iterator[Row]:
    assessed, shortcut = partial(closed_loop, "model", 30, 50), partial(closed_loop, "shortcut", 50, 1000)
    yield beside_refits("Each replicate of 50, over 30 years assessed every year", assessed, 50, needed=30, target=150)
    yield beside_refits("1,000 replicates of 50 years, shortcut assessment", shortcut, 1, needed=3, target=1)


def data_limited() -> Iterator[Row]:
    """The shipped scenario's eight rules, without its runs for the value of information."""
    scenario = tomllib.loads(shipped_scenarios()["data_limited"].read_text(encoding="utf-8")) | {"years": 50}
    del scenario["operating_models"]["stock"]["value_of_information"]
    before, seconds = ss3_refit_seconds(3)[0], seconds_of(partial(simest.run, scenario, n=1000), time.perf_counter)
    refit = mean([before, ss3_refit_seconds(3)[0]])
    yield Row("1,000 replicates of 50 years of 8 data-limited rules, by the clock on all cores", seconds, 30 * refit, 1)


def commands() -> Iterator[Row]:
    def whole_process(*arguments: str | Path) -> float:
        with tempfile.TemporaryDirectory() as scratch:
            return peers.processor_seconds([sys.executable, "-m", "simest", *arguments], Path(scratch))

    compileall.compile_dir(Path(simest.__file__).parent, quiet=1)  # as installing does
    fit = partial(whole_process, "fit", SIMPLE, "--out", "fit", "--no-report")
    before = [fit(), fit()]
    peer = peers.ss3(SIMPLE, warm=False, hessian=True).seconds if peers.SS3 else baseline_seconds("ss3/Simple/fit")
    yield Row("`simest fit` of Simple, as a whole process", mean([*before, fit(), fit()]), peer, 10)
    seconds = mean(whole_process("--help") for _ in range(3))
    yield Row("`simest --help`", seconds, math.nan, notes=f"under {HELP_SECONDS} s", is_right=seconds < HELP_SECONDS)


def workers() -> Iterator[Row]:
    """By the clock, with one worker as the peer."""
    study = partial(simest.selftest, SIMPLE, n=3000)
    one, two = (seconds_of(partial(study, jobs=jobs), time.perf_counter) for jobs in (1, 2))
    yield Row("A whole self-test of 3,000 with standard errors, on two workers", two, one, 1.8)


GROUPS = {"simple": simple, "iscam": iscam, "loops": loops, "commands": commands}


def main(names: list[str]) -> bool:
    for variable, program in (("SS3_EXE", peers.SS3), ("ISCAM_EXE", peers.ISCAM)):
        print(f"{variable}:", "side by side" if program else "not set, so its times are scaled from baseline.json")
    simest.fit(SIMPLE, hessian=False)  # compiles or loads the kernels
    print_row(HEADS)
    groups, met = {**GROUPS, "suite": other_models, "workers": workers, "data_limited": data_limited}, True
    for name in names or GROUPS:
        for row in groups[name]() if name in groups else other_models(name):
            print_row(row.cells())
            met &= row.is_met
    print(f"Peak memory: {peak_megabytes():.0f} MB")
    return met


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(not main(sys.argv[1:]))
