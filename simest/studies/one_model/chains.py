"""Several chains of one posterior, and what they show together."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simest.errors import InputError
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate
from simest.estimation.posterior import POINTS, Chain, Laplace, for_sampling, run_chain
from simest.model.model import Model
from simest.population.history import QUANTITIES
from simest.studies.one_model.posteriors import objective_at
from simest.studies.running.progress import Progress
from simest.studies.running.tasks import Failure, outcomes
from simest.studies.running.workers import Workers

LARGEST_R_HAT, FEWEST_EFFECTIVE = 1.01, 400  # for the chains to count as converged


class Run(NamedTuple):
    chains: int
    draws: int
    warmup: int
    seed: int


class Chains:
    """The MCMC chains of one model. Constructing it finds the posterior mode and runs them.

    The chains are numbered from 1, and `failed` says why any did not finish.
    """

    def __init__(self, model: Model, run: Run, workers: Workers | None, progress: Progress) -> None:
        self.model, self.run = for_sampling(model), run
        estimator = Estimator(self.model)
        self.names = estimator.names
        progress.start(f"Fitting {model.name}")
        optimum = estimator.cold(model.observed)
        if not (self.names and np.isfinite(optimum.objective)):
            cause = Estimate(estimator, optimum, None).verdict if self.names else "Nothing is estimated."
            raise InputError(f"there is no posterior to sample. {cause}")
        chain = partial(run_chain, self.model, Laplace.near(estimator, optimum.x), run.seed)
        progress.start("Chains", run.chains)
        tasks = [partial(chain, number + 1, run.draws, run.warmup) for number in range(run.chains)]
        ends = dict(enumerate(outcomes(tasks, workers, progress.advance), start=1))
        self.failed = {number: end.message for number, end in ends.items() if isinstance(end, Failure)}
        self.chains: dict[int, Chain] = {number: end for number, end in ends.items() if number not in self.failed}
        if not self.chains:
            first = self.failed[1].splitlines()[0]
            mode = Estimate.at(estimator, optimum, hessian=True).verdict
            raise InputError(f"every chain failed, the first with {first}. At the mode: {mode}")
        self._inference = self._as_inference_data()
        self.parameters = self._parameters()

    def summary(self) -> dict[str, Any]:
        divergences = int(self._inference.sample_stats["diverging"].sum())
        r_hat = self.parameters["r_hat"].max(skipna=False)
        in_bulk, in_tails = (self.parameters[key].min(skipna=False) for key in ("ess_bulk", "ess_tail"))
        mixed = r_hat < LARGEST_R_HAT and in_bulk >= FEWEST_EFFECTIVE and in_tails >= FEWEST_EFFECTIVE
        points = self._described(self._stacked("points"))
        return {
            **self.run._asdict(),
            "converged": bool(mixed and not divergences and not self.failed),
            "max_r_hat": r_hat,
            "min_ess_bulk": in_bulk,
            "min_ess_tail": in_tails,
            "divergences": divergences,
            "failed_chains": self.failed,
            "objective_of_first_draw": objective_at(self.model, self._stacked("parameters")[0, 0]),
            "reference_points": points.set_axis(POINTS).to_dict("index"),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        years, draws = self.model.all_years, self._stacked("parameters")
        labels = pd.DataFrame({"year": np.tile(years, len(QUANTITIES)), "quantity": np.repeat(QUANTITIES, len(years))})
        numbers = {
            "chain": np.repeat(list(self.chains), self.run.draws),
            "draw": np.tile(np.arange(self.run.draws) + 1, len(draws)),
        }
        return {
            "timeseries": labels.join(self._described(self._stacked("quantities"))),
            "parameters": self.parameters,
            "draws": pd.DataFrame(numbers).join(pd.DataFrame(draws.reshape(-1, len(self.names)), columns=self.names)),
        }

    def write_netcdf(self, path: Path) -> None:
        self._inference.to_netcdf(str(path))

    def _stacked(self, field: str) -> np.ndarray:
        """A field of every chain, as (chain, draw, …)."""
        return np.stack([getattr(chain, field) for chain in self.chains.values()])

    def _as_inference_data(self) -> Any:
        posterior = {"parameters": self._stacked("parameters")}
        posterior |= dict(zip(QUANTITIES, np.moveaxis(self._stacked("quantities"), 2, 0), strict=True))
        posterior |= dict(zip(POINTS, np.moveaxis(self._stacked("points"), 2, 0), strict=True))
        statistics = [chain.statistics for chain in self.chains.values()]
        return _arviz().from_dict(
            posterior,
            sample_stats={name: np.stack([each[name] for each in statistics]) for name in statistics[0]},
            coords={"chain": list(self.chains), "parameter": self.names, "year": self.model.all_years},
            dims={"parameters": ["parameter"], **{quantity: ["year"] for quantity in QUANTITIES}},
        )

    def _parameters(self) -> pd.DataFrame:
        """The posterior summary and the convergence diagnostics of each parameter.

        R-hat is that of split, rank-normalised chains. A chain alone is split twice over.
        """
        arviz, draws = _arviz(), self._stacked("parameters")
        half = self.run.draws // 2
        split = draws if len(draws) > 1 else np.stack([draws[0, :half], draws[0, half : 2 * half]])
        measures = {"r_hat": arviz.rhat, "ess_bulk": arviz.ess, "ess_tail": partial(arviz.ess, method="tail")}
        with np.errstate(all="ignore"):
            mixing = {name: [measure(each) for each in np.moveaxis(split, 2, 0)] for name, measure in measures.items()}
        return pd.DataFrame({"name": self.names}).join(self._described(draws)).assign(**mixing)

    @staticmethod
    def _described(draws: np.ndarray) -> pd.DataFrame:
        """The median, the sd and the central 95% of each column."""
        flat = draws.reshape(draws.shape[0] * draws.shape[1], -1)
        median, lower, upper = np.quantile(flat, [0.5, 0.025, 0.975], axis=0)
        return pd.DataFrame({"value": median, "se": flat.std(0), "lower_95": lower, "upper_95": upper})


def _arviz() -> Any:
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # it announces its next version
        import arviz
    return arviz
