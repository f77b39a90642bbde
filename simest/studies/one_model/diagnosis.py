"""All the diagnostics of one fit, as tidy tables."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simest.biology.deviations import BiasRamp
from simest.diagnostics.calibration import Calibration
from simest.diagnostics.checks import Checks, Prediction
from simest.diagnostics.profiles import Point, Subject, profile, profile_interval, profile_of_fixed
from simest.diagnostics.refits import Refit
from simest.diagnostics.residuals import one_step_ahead
from simest.errors import InputError
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate, fit_in_full
from simest.estimation.tables import FitTables
from simest.estimation.weighting import METHODS, reweightable, reweighted, suggested_factors, suggested_ramp
from simest.intervals import Z_95
from simest.model.model import Model
from simest.population.history import QUANTITIES
from simest.streams import Streams
from simest.studies.one_model.from_the_fit import FromTheFit, in_batches, jittered_fit, joined
from simest.studies.results import McmcResult
from simest.studies.running.progress import Progress
from simest.studies.running.tasks import Failure, Task, outcomes
from simest.studies.running.workers import Workers, capacity_of

_TRAJECTORIES = ("ssb", "recruitment", "f")  # that are kept of each refit
_FEWEST_FOR_A_RAMP = 5  # deviations


class DiagnosisPlan(NamedTuple):
    replicates: int
    peels: int
    jitters: int
    seed: int
    profiles: tuple[str, ...]


class Diagnosis:
    """The diagnostics of one model. Constructing it runs every fit, and its methods tabulate the results."""

    def __init__(self, model: Model, plan: DiagnosisPlan, workers: Workers | None, progress: Progress) -> None:
        self.model, self.plan, self.estimator = model, plan, Estimator(model)
        self.subjects = [Subject.named(name, model) for name in self._profiled()]
        progress.start(f"Fitting {model.name}")
        self.estimate = Estimate.at(self.estimator, fit_in_full(self.estimator, model.observed), hessian=True)
        if not (self.estimate.uncertainty and self.estimator.names):
            cause = self.estimate.verdict if self.estimator.names else "Nothing is estimated."
            raise InputError(f"there is no fit to diagnose. {cause}")
        self.fit, self.uncertainty = FitTables(self.estimate, model.observed), self.estimate.uncertainty

        groups = self._tasks(capacity_of(workers))
        progress.start("Refitting", sum(map(len, groups.values())))
        done = _outcomes_by_group(groups, workers, progress)
        if isinstance(checks := done["checks"][0], Failure):
            raise InputError(f"the checks could not be made: {checks.message}")
        self.checks: Checks = checks
        self.calibration, self.bootstrap = Calibration(joined(done["simulated"])), joined(done["bootstrap"])
        self.jitters = [Refit(each.message) if isinstance(each, Failure) else each for each in done["jitters"]]
        self.profiles: list[list[Point] | Failure] = done["profiles"]

    def summary(self) -> dict[str, Any]:
        fit = self.fit.summary()
        return {
            **{key: fit[key] for key in ("objective", "converged", "verdict", "n_parameters")},
            "not_identified": self.uncertainty.flat_names or self.uncertainty.unidentified,
            "replicates": self.plan.replicates,
            "calibrating_fits": len(self.calibration.simulated),
            "bootstrap_fits": len(self.bootstrap),
            "suggested_bias_ramp": self._ramp and self._ramp.as_dict(),
            "p_values": self.calibration.by_check(self.checks.statistics()),
        }

    def tables(self, posterior: McmcResult | None) -> dict[str, pd.DataFrame]:
        series = [pd.DataFrame({"source": name, **each._asdict()}) for name, each in self.checks.series.items()]
        return {
            "statistics": self._statistics(),
            "simulated": _table("replicate check of value", self._simulated()),
            "refits": _table("check case converged objective message", self._outcomes()),
            "trajectories": _table("check case year quantity value", self._trajectories()),
            "hindcasts": _table(" ".join(Prediction._fields), self.checks.predictions()),
            "series": pd.concat(series) if series else _table("source year observed expected sd", ()),
            "residuals": self._residuals(),
            "profiles": self._profiles(),
            "intervals": _table("quantity method estimate lower upper", self._intervals(posterior)),
            "parameters": self._parameters(),
            "weights": _table("source method first_round settled", self._weights()),
            "bias_ramp": self._bias_ramp(),
        }

    def _profiled(self) -> list[str]:
        last = self.model.years[1]
        r0 = ["recruitment.log_r0"] if "recruitment.log_r0" in self.estimator.names else []
        return list(dict.fromkeys([*r0, f"ssb.{last}", f"depletion.{last}", *self.plan.profiles]))

    def _tasks(self, workers: int) -> dict[str, list[Task]]:
        plan, optimum = self.plan, self.estimate.optimum
        fitted = FromTheFit(self.model.with_values(self.estimator.named(optimum.x)), optimum, plan.seed)
        return {
            "simulated": in_batches(partial(fitted.simulated_statistics, plan.peels), plan.replicates, workers),
            "bootstrap": in_batches(fitted.bootstrap, 2 * plan.replicates, workers),
            "checks": [partial(fitted.checks, plan.peels)],
            "profiles": [self._profiling(each, fitted.model) for each in self.subjects],
            "jitters": [partial(jittered_fit, self.model, plan.seed, number + 1) for number in range(plan.jitters)],
        }

    def _profiling(self, subject: Subject, fitted: Model) -> Task:
        if subject.is_fixed:
            return partial(profile_of_fixed, fitted, subject.name)
        return partial(profile, self.model, self.estimate.optimum, subject, self._step(subject))

    def _estimate_of(self, subject: Subject) -> tuple[float, float]:
        """The estimate of a profiled parameter or quantity, and its standard error."""
        value = subject.pick(self.estimate.optimum.x, self.fit.outputs.quantities)
        se = subject.pick(self.uncertainty.of_parameters(), self.uncertainty.of_output("quantities"))
        return float(value), float(se)

    def _step(self, subject: Subject) -> float:
        """The step of a profile: the standard error, capped at the value's size, or a tenth of that size if unknown."""
        value, se = self._estimate_of(subject)
        size = abs(value) if subject.cell else max(abs(value), 1.0)
        return min(se, size) if se > 0 else 0.1 * size

    def _statistics(self) -> pd.DataFrame:
        statistics, rows = self.checks.statistics(), []
        for key, value in statistics.items():
            simulated = self.calibration.values(key)
            usual = np.quantile(simulated, [0.025, 0.5, 0.975]) if len(simulated) else [np.nan] * 3
            rows.append((*key, value, *usual, self.calibration.p_value(statistics, [key])))
        return _table("check of value lower median upper p_value", sorted(rows, key=lambda row: row[0]))

    def _simulated(self) -> Iterator[tuple[Any, ...]]:
        for replicate, statistics in enumerate(self.calibration.simulated, start=1):
            for key, value in statistics.items():
                yield replicate, *key, value

    def _refits(self) -> list[tuple[str, str, Refit]]:
        """Every refit of the real data, with the name of its check and of its case within that."""
        checks, failure = self.checks, "" if self.estimate.converged else self.estimate.verdict
        cases: dict[str, Mapping[Any, Refit]] = {
            "full": {"all data": checks.full._replace(failure=failure)},
            "jitter": dict(enumerate(self.jitters, start=1)),
            "retrospective": checks.retrospective,
            "hindcast": checks.hindcasts,
            "leave_one_out": checks.left_out,
            "production": {"production form": checks.production},
        }
        return [(check, str(case), refit) for check, refits in cases.items() for case, refit in refits.items()]

    def _outcomes(self) -> Iterator[tuple[Any, ...]]:
        for check, case, refit in self._refits():
            yield check, case, not refit.failure, refit.objective, refit.failure
        for subject, points in zip(self.subjects, self.profiles, strict=True):
            failure = _failure_of(points)
            yield "profile", subject.name, not failure, np.nan, failure

    def _trajectories(self) -> Iterator[tuple[Any, ...]]:
        for check, case, refit in self._refits():
            for quantity in _TRAJECTORIES:
                for year, value in enumerate(refit.quantities[QUANTITIES.index(quantity)], start=self.model.years[0]):
                    yield check, case, year, quantity, value

    def _residuals(self) -> pd.DataFrame:
        streams, expected = Streams(self.plan.seed, 0), self.checks.full.expected
        ahead = [
            one_step_ahead(source, expected[name], streams.generator(name)).ravel()
            for name, source in self.model.data.items()
        ]
        fits = self.fit.fits().assign(one_step_ahead=np.concatenate(ahead)).rename(columns={"residual": "pearson"})
        kept = fits["used"] & ~fits["kind"].isin(["catch", "initial_catch"]) & fits["pearson"].notna()
        return fits.loc[kept, ["source", "kind", "year", "sex", "bin", "from_length", "pearson", "one_step_ahead"]]

    def _profiles(self) -> pd.DataFrame:
        rows = (
            (subject.name, point.value, component, term)
            for subject, points in zip(self.subjects, self.profiles, strict=True)
            for point in (() if isinstance(points, Failure) else points)
            for component, term in _components(point).items()
            if point.converged
        )
        return _table("quantity value component objective", rows)

    def _intervals(self, posterior: McmcResult | None) -> Iterator[tuple[Any, ...]]:
        for subject, points in zip(self.subjects, self.profiles, strict=True):
            if subject.is_fixed:
                if not isinstance(points, Failure):
                    best = min((point for point in points if point.converged), key=lambda point: point.objective)
                    yield subject.name, "profile", best.value, *profile_interval(points)
                continue
            name, (value, se) = subject.name, self._estimate_of(subject)
            yield name, "delta", value, value - Z_95 * se, value + Z_95 * se
            if not isinstance(points, Failure):
                yield name, "profile", value, *profile_interval(points)
            if self.bootstrap and self.estimate.converged:  # else what the data leave open stays where it starts
                refits = [subject.pick(*each) for each in self.bootstrap]
                yield name, "bootstrap", *np.quantile(refits, [0.5, 0.025, 0.975])
            if posterior:
                yield name, "mcmc", *_credible_interval(posterior, name)

    def _parameters(self) -> pd.DataFrame:
        """The table of estimated parameters, each with the other that it is most correlated with."""
        table, free = self.fit.parameters().query("phase > 0").reset_index(drop=True), self.uncertainty.free
        table = table.assign(correlation=np.nan, correlated_with=None)
        if self.uncertainty.has_covariance and len(free) > 1:
            sd = np.sqrt(np.diag(self.uncertainty.covariance))
            correlations = self.uncertainty.covariance / np.outer(sd, sd) - np.eye(len(sd))
            closest = np.abs(correlations).argmax(1)
            table.loc[free, "correlation"] = correlations[np.arange(len(free)), closest]
            table.loc[free, "correlated_with"] = table["name"].to_numpy()[free[closest]]
        return table

    def _weights(self) -> Iterator[tuple[Any, ...]]:
        estimator, observed, optimum = self.estimator, self.model.observed, self.estimate.optimum
        for method in METHODS:
            estimator.objective.load(observed)
            first = suggested_factors(estimator, observed, optimum.x, method)
            refit, settled = reweighted(estimator, observed, optimum, method)
            for name in reweightable(self.model):
                last = settled.get(name, 1.0) if refit.converged and name in first else np.nan
                yield name, method, first.get(name, np.nan), last

    @cached_property
    def _wanted_corrections(self) -> pd.Series:
        """The share of the bias correction that each year's deviation calls for: 1 − SE² / σ².

        It applies to a model that has a bias correction, and enough deviations to shape a ramp.
        """
        parameters = self.fit.parameters().set_index("name")
        errors = parameters["se"].filter(regex=r"^recruitment\.(early_|late_)?deviations\.-?\d+$").dropna()
        if len(errors) < _FEWEST_FOR_A_RAMP or self.model.recruitment.curve_gives == "median":
            errors = errors.iloc[:0]
        years = pd.Index([int(name.rpartition(".")[2]) for name in errors.index], dtype=int)
        return pd.Series(1 - (errors.to_numpy() / parameters["value"]["recruitment.sigma"]) ** 2, years)

    @cached_property
    def _ramp(self) -> BiasRamp | None:
        wanted = self._wanted_corrections
        return suggested_ramp(wanted.index.to_numpy(), wanted.to_numpy()) if len(wanted) else None

    def _bias_ramp(self) -> pd.DataFrame:
        years, stated = self._wanted_corrections.index.to_numpy(), self.model.recruitment.bias_ramp
        ramps = {
            "current": stated.at(years) if stated else 1.0,
            "suggested": self._ramp.at(years) if self._ramp else 1.0,
        }
        return pd.DataFrame({"year": years, "wanted": self._wanted_corrections.to_numpy(), **ramps})


def _outcomes_by_group(
    groups: Mapping[str, list[Task]], workers: Workers | None, progress: Progress
) -> dict[str, list[Any]]:
    """Run groups of tasks, and return the outcomes of each group.

    All the tasks are shared out together, so that no worker waits for a group to end.
    """
    found = iter(outcomes([task for tasks in groups.values() for task in tasks], workers, progress.advance))
    return {name: [next(found) for _ in tasks] for name, tasks in groups.items()}


def _failure_of(profile: list[Point] | Failure) -> str:
    if isinstance(profile, Failure):
        return profile.message
    return "" if all(point.converged for point in profile) else "A fit along it did not converge."


def _components(point: Point) -> dict[str, float]:
    """The components of the objective at a point of a profile, with their total.

    A source goes by its own name, unless another part of the objective has it.
    """
    terms, components = {**point.terms, "total": point.objective}, {}
    for name, term in terms.items():
        short = name.removeprefix("data.")
        components[name if short in terms else short] = term
    return components


def _credible_interval(posterior: McmcResult, name: str) -> list[float]:
    """The posterior median of a parameter or quantity, and the ends of its 95% credible interval."""
    series = posterior.timeseries
    rows = pd.concat([posterior.parameters, series.assign(name=series["quantity"] + "." + series["year"].astype(str))])
    return rows.set_index("name").reindex([name])[["value", "lower_95", "upper_95"]].iloc[0].tolist()


def _table(columns: str, rows: Iterable[Any]) -> pd.DataFrame:
    """A data frame of these rows. The names in `columns` are separated by spaces."""
    return pd.DataFrame(list(rows), columns=columns.split())
