"""The posterior of a model, and chains of NUTS draws from it."""

import warnings
from typing import NamedTuple

import numpy as np
import scipy

from simest.estimation.curvature import regularised_inverse_hessian, typical_sizes
from simest.estimation.estimator import Estimator
from simest.estimation.minimiser import minimise
from simest.model.model import Model
from simest.streams import Streams

POINTS = ("r0", "ssb0", "f_msy", "msy", "ssb_msy")

_ACCEPTED = 0.9  # above the usual 0.8, for the cliff where a stock can no longer yield its catches
_INSIDE = 1e-3  # of its size: how far a parameter on a bound starts from it


def for_sampling(model: Model) -> Model:
    """The model without its bias ramp, for MCMC.

    Drawn deviations have their full variance in every year, so they get the full bias correction and no ramp.
    """
    return model.replace(recruitment=model.recruitment.replace(bias_ramp=None))


class Unbounded:
    """The posterior density, with bounded parameters transformed to the whole real line.

    The transform is a logit between two bounds, and the log of the distance from a single bound.

    The prior is flat between the bounds, apart from any that the model states, so the density has the Jacobian.
    """

    def __init__(self, estimator: Estimator) -> None:
        self._objective, self._lower, self._upper = estimator.objective, estimator.lower, estimator.upper
        has_lower, has_upper = np.isfinite(self._lower), np.isfinite(self._upper)
        self._both, self._one = has_lower & has_upper, has_lower ^ has_upper
        self._origin = np.select([has_lower, has_upper], [self._lower, self._upper], 0.0)
        self._span = np.select([self._both, has_upper], [self._upper - self._lower, -1.0], 1.0)

    def natural(self, u: np.ndarray) -> np.ndarray:
        share = np.where(self._both, scipy.special.expit(u), np.where(self._one, np.exp(u * self._one), u))
        return self._origin + self._span * share

    def of(self, x: np.ndarray) -> np.ndarray:
        margin = _INSIDE * np.minimum(typical_sizes(x, self._lower, self._upper), self._upper - self._lower)
        share = (np.clip(x, self._lower + margin, self._upper - margin) - self._origin) / self._span
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.select([self._both, self._one], [scipy.special.logit(share), np.log(share)], share)

    def __call__(self, u: np.ndarray) -> tuple[float, np.ndarray]:
        """Minus the log density, and its gradient."""
        objective, gradient = self._objective(self.natural(u))
        log_slope = np.where(self._both, scipy.special.log_expit(u) + scipy.special.log_expit(-u), u * self._one)
        of_jacobian = np.where(self._both, 1 - 2 * scipy.special.expit(u), self._one)
        return objective - log_slope.sum(), gradient * self._span * np.exp(log_slope) - of_jacobian


class Laplace(NamedTuple):
    """The normal distribution at the mode of the unbounded parameters. Chains start in it, and move on its scale."""

    mode: np.ndarray
    root_covariance: np.ndarray

    @classmethod
    def near(cls, estimator: Estimator, x: np.ndarray) -> "Laplace":
        density, no_bound = Unbounded(estimator), np.full(len(x), np.inf)
        mode = minimise(density, density.of(x), -no_bound, no_bound, tolerance=0.01).x
        values, vectors = np.linalg.eigh(regularised_inverse_hessian(density, mode, -no_bound, no_bound))
        return cls(mode, vectors * np.sqrt(np.abs(values)))


class Chain(NamedTuple):
    """The draws of one MCMC chain. The first axis of each array is the draw."""

    parameters: np.ndarray
    quantities: np.ndarray  # (draw, quantity, year)
    points: np.ndarray  # (draw, each of `POINTS`)
    statistics: dict[str, np.ndarray]  # of the sampler, by the names that ArviZ knows


def run_chain(model: Model, laplace: Laplace, seed: int, number: int, draws: int, warmup: int) -> Chain:
    estimator = Estimator(model)
    parameters, statistics = sample(estimator, laplace, Streams(seed, number), draws, warmup)
    quantities, points, msy = [], [], model.benchmarks.targets["msy"]
    for x in parameters:
        end, outputs = estimator.objective.terminal_state(x), estimator.objective.last_outputs
        quantities.append(outputs.quantities.copy())
        points.append([float(outputs.r0), end.ssb0, *estimator.reference_points.at(msy, end)[:3]])
    return Chain(parameters, np.array(quantities), np.array(points), statistics)


def sample(
    estimator: Estimator, laplace: Laplace, streams: Streams, draws: int, warmup: int
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Run one NUTS chain on the data last loaded, and return its parameter draws and the sampler's statistics."""
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # ArviZ announces its next version
        import nutpie
        from nutpie.compiled_pyfunc import from_pyfunc

    density, count = Unbounded(estimator), len(laplace.mode)
    mode, root = laplace

    def log_density(z: np.ndarray) -> tuple[float, np.ndarray]:
        with np.errstate(all="ignore"):
            value, gradient = density(mode + root @ z)
            return -float(value), -(gradient @ root)

    def start(seed: int) -> np.ndarray:
        return np.random.default_rng(seed).standard_normal(count)

    def kept_of(z: np.ndarray) -> dict[str, np.ndarray]:
        return {"z": z.copy()}

    layout = [np.dtype(float)], [(count,)], ["z"]  # the types, shapes and names of what is kept
    model = from_pyfunc(count, lambda: log_density, lambda *_: kept_of, *layout, make_initial_point_fn=start)
    seed = int(streams.generator("mcmc").integers(2**63))
    options = {"progress_bar": False, "save_warmup": False, "target_accept": _ACCEPTED}
    trace = nutpie.sample(model, draws=draws, tune=warmup, chains=1, seed=seed, **options)
    if trace.posterior.sizes["draw"] < draws:  # nutpie returns what it has after Ctrl-C
        raise KeyboardInterrupt
    names = {"diverging": "diverging", "energy": "energy", "lp": "logp", "n_steps": "n_steps", "step_size": "step_size"}
    statistics = {name: trace.sample_stats[theirs].to_numpy()[0] for name, theirs in names.items()}
    return density.natural(mode + trace.posterior["z"].to_numpy()[0] @ root.T), statistics
