"""One-step-ahead residuals: each observation against its prediction from all the earlier ones (Thygesen et al. 2017).

The ordinary residuals of a state-space model are too small, and correlated, since the states follow the data. These are
independent and standard normal if the model is right. They are those of the model made linear about the states' mode,
and so are exact for a linear Gaussian model.
"""

import numpy as np
import scipy

from simest.model.objective import Objective

_VAGUE = 1e-6  # the precision that stands for a flat prior
_ROUNDING = 1e-10
_WIDEST = 10.0  # the sd of the log of a prediction that says nothing
_PREFIX = "innovations:"


def one_step_residuals(objective: Objective, x: np.ndarray) -> dict[str, np.ndarray]:
    """For each row of each source that has them, at the parameters and states `x`, with the model's own data loaded.

    Observations are in order of time, then of source, then of age. The first have none, since nothing predicts them.
    With the standard errors of the process as A u and those of the data as B u, the data have the precision
    I − B (AᵀA + BᵀB)⁻¹ Bᵀ. Its Cholesky factor, from the last observation back, gives each one's prediction.
    """
    tape, table, data = objective.tape, objective.table, objective.model.data
    outputs = {name: array.copy() for name, array in tape.run(estimates=x).items()}
    names = [name.removeprefix(_PREFIX) for name in outputs if name.startswith(_PREFIX)]
    is_state = (table.is_random & np.array([".latent." not in name for name in table.names]))[table.estimated]
    cells = sorted(
        (data[name].year[row], _time(data[name], int(row)), place, _age(data[name], int(row)), row)
        for place, name in enumerate(names)
        for row in np.flatnonzero(data[name].use & (data[name].weight > 0))
    )[::-1]
    slopes = [tape.jacobian(_PREFIX + name)["estimates"][:, is_state] for name in names]
    of_data = np.array([slopes[place][row] for _, _, place, _, row in cells])
    errors = np.array([outputs[_PREFIX + names[place]][row] for _, _, place, _, row in cells])
    of_process = tape.jacobian("innovations")["estimates"][:, is_state]

    precision = of_process.T @ of_process + of_data.T @ of_data + _VAGUE * np.eye(is_state.sum())
    residuals = {name: np.full(len(data[name].year), np.nan) for name in names}
    factor, fault = scipy.linalg.lapack.dpotrf(precision, lower=1)
    if fault or not cells or not np.isfinite(factor).all():
        return residuals
    explained = scipy.linalg.solve_triangular(factor, of_data.T, lower=True)
    pull = scipy.linalg.solve_triangular(factor, of_process.T @ outputs["innovations"] + of_data.T @ errors, lower=True)
    factor, fault = scipy.linalg.lapack.dpotrf((1 + _ROUNDING) * np.eye(len(cells)) - explained.T @ explained, lower=1)
    count = fault - 1 if fault else len(cells)
    found = scipy.linalg.solve_triangular(factor[:count, :count], (errors - pull @ explained)[:count], lower=True)
    for (_, _, place, _, row), residual, pivot in zip(cells, found, factor.diagonal(), strict=False):
        if outputs[f"sd:{names[place]}"][row] < _WIDEST * pivot:
            residuals[names[place]][row] = residual
    return residuals


def _time(source: object, row: int) -> float:
    """When in its year a row is complete. A catch is at the end of its interval."""
    times = getattr(source, "time", None)
    time = np.nan if times is None else times[row] + getattr(source, "duration", 0 * times)[row]
    return float(np.nan_to_num(time, nan=1.0))


def _age(source: object, row: int) -> int:
    return int(source.age[row]) if hasattr(source, "age") else 0
