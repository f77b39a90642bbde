"""Where a gradient's time goes, and how it grows with a model: python benchmarks/gradient.py [SS3 MODEL ...]

The floor is what the model's normal probabilities, exponentials, logarithms and multiply-adds would take alone, each
at the best rate that this machine reaches on numbers that stay in its first cache.
"""

import sys
import time
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from common import REFERENCE
from threadpoolctl import threadpool_limits

import simest
from simest.autodiff import Tape, normal_cdf
from simest.kernels.instructions import FLAGS, INNER, OPERATION, OUTER, WIDTH, X_ACTIVE, Y_ACTIVE, Op
from simest.kernels.replay import replay
from simest.model.objective import Objective

NORMALS, EXPONENTIALS, MULTIPLY_ADDS = "normal probabilities", "exponentials and logarithms", "multiply-adds"
KINDS = {
    "age-length keys": [Op.NORMAL_BINS],
    "solving for F": [Op.TUNE_F],
    "matrix products": [Op.MATMUL],
    "sums, and sums of products": [Op.SUM, Op.CONTRACT, Op.ZERO],
    "other arithmetic": [op for op in Op if op < Op.SUM],
    "functions": [op for op in Op if Op.EXP <= op < Op.ZERO] + [Op.GAMMA_TAIL, Op.SOLVE],
    "gathering and pooling": [Op.GATHER, Op.POOL],
}
TURNS, GROWTH = 300, 4


def least_seconds(works: Mapping[str, Callable[[], object]]) -> dict[str, float]:
    """They take turns, and each keeps its best, so that other work on the machine counts against none."""
    best = dict.fromkeys(works, np.inf)
    for _ in range(TURNS):
        for name, work in works.items():
            work()
            started = time.perf_counter()
            work()
            best[name] = min(best[name], time.perf_counter() - started)
    return best


def gradient_of(objective: Objective) -> Callable[[], object]:
    return partial(objective, objective.table.start[objective.table.estimated])


def instructions(tape: Tape) -> np.ndarray:
    """Those of one gradient."""
    return tape._program[WIDTH * (1 + tape._first_active) : WIDTH * (1 + tape._essential)].reshape(-1, WIDTH)


def alone(tape: Tape, ops: list[Op]) -> Callable[[], object]:
    """Some kinds of a tape's instructions, forward and backward, on a copy of its arena."""
    rows, heading, arena = instructions(tape), tape._program[:WIDTH].copy(), tape._arena.copy()
    rows = rows[np.isin(rows[:, OPERATION], ops)]
    heading[:2] = 0, WIDTH * (1 + len(rows))
    program = np.concatenate([heading, rows, tape._program[WIDTH * (1 + tape.operations) :]], axis=None)
    return partial(replay, program, arena, 0, len(rows), len(rows), tape._objective_seed)


def counts(tape: Tape) -> dict[str, int]:
    """A product has a multiply-add of its own, and one for each factor that needs its adjoint."""
    rows = instructions(tape)
    op, size = rows[:, OPERATION], rows[:, OUTER : INNER + 1].prod(1)
    passes = 1 + (rows[:, FLAGS] & X_ACTIVE > 0) + (rows[:, FLAGS] & Y_ACTIVE > 0)
    functions = size[np.isin(op, [Op.EXP, Op.LOG, Op.LOGISTIC, Op.BARANOV, Op.LOG_GAMMA])].sum()
    return {
        NORMALS: size[np.isin(op, [Op.NORMAL_BINS, Op.NORMAL_CDF, Op.NORMAL_CDF_POLYNOMIAL])].sum(),
        EXPONENTIALS: functions + 2 * rows[op == Op.TUNE_F, INNER].sum(),
        MULTIPLY_ADDS: (size * passes)[(op <= Op.CONTRACT) | (op == Op.MATMUL)].sum(),
    }


def best_cases() -> dict[str, tuple[Callable[[], object], int]]:
    """For each kind of work, a tape that does nothing else, and how much of it."""

    def repeated(function: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> Callable[[], object]:
        def chain(inputs: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
            y = inputs["x"]
            for _ in range(100):
                y = function(y)
            return {"y": y}

        tape = Tape(chain, {"x": x})
        rows = instructions(tape)
        rows[:] = rows[0]  # always the same numbers, which stay in the cache
        return tape.run

    row, matrix = np.linspace(-3, 3, 1024), np.full((24, 24), 1 / 24)
    return {
        NORMALS: (repeated(partial(normal_cdf, polynomial=True), row), 100 * row.size),
        EXPONENTIALS: (repeated(np.exp, row), 100 * row.size),
        MULTIPLY_ADDS: (repeated(lambda x: x @ x, matrix), 100 * 24**3),
    }


def profile(name: str) -> None:
    objective, cases = Objective(simest.read_model(REFERENCE / "ss3" / name)), best_cases()
    gradient_of(objective)()
    works = {kind: alone(objective.tape, ops) for kind, ops in KINDS.items()}
    seconds = least_seconds({name: gradient_of(objective), **works, **{key: run for key, (run, _) in cases.items()}})
    floors = {key: count * seconds[key] / cases[key][1] for key, count in counts(objective.tape).items()}
    size = f"{len(instructions(objective.tape)):,} instructions on {objective.tape.megabytes:.1f} MB"
    over_floor = seconds[name] / sum(floors.values())
    print(f"{name}: {1e6 * seconds[name]:.0f} µs for {size}, {over_floor:.1f} times the floor")
    for kind in KINDS:
        print(f"  {kind:<42} {1e6 * seconds[kind]:5.0f} µs")
    for key, count in counts(objective.tape).items():
        print(f"  {f'floor: {count:,} {key}':<42} {1e6 * floors[key]:5.0f} µs")


def larger_models() -> dict[str, simest.Model]:
    """The shipped groundfish without its ageing error, and the same with more of one thing."""
    model = simest.read_model("groundfish")
    data = {name: each.replace(ageing_error=None) if "ages" in name else each for name, each in model.data.items()}
    model, fished = model.replace(data=data), {name: each for name, each in data.items() if each.fleet == "fishery"}
    names = [f"fishery_{i}" for i in range(1, GROWTH)]
    more = {f"{key}_{name}": each.replace(fleet=name) for name in names for key, each in fished.items()}
    fleets = model.replace(fleets=dict.fromkeys(["fishery", *names], model.fleets["fishery"]), data=data | more)
    return {
        "groundfish": model,
        "ages": model.with_settings({"ages": [0, GROWTH * (model.ages[1] + 1) - 1]}),
        "length bins": model.replace(lengths=tuple(np.arange(10, 92, 2 / GROWTH))),
        "fleets, each with its data": fleets.with_settings({"recruitment.log_r0.value": 11}),
    }


def growth() -> None:
    seconds = least_seconds({name: gradient_of(Objective(model)) for name, model in larger_models().items()})
    base = seconds.pop("groundfish")
    print(f"groundfish: {1e6 * base:.0f} µs")
    for name, each in seconds.items():
        print(f"  {f'{GROWTH} times the {name}':<42} {each / base:5.1f} times")


if __name__ == "__main__":
    with threadpool_limits(1):
        for model_name in sys.argv[1:] or ["Simple"]:
            profile(model_name)
        growth()
