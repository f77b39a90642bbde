"""`diagnose` and `mcmc`."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from simest.api.backends import Placement
from simest.api.failures import judged
from simest.api.folders import ResultsFolder
from simest.api.session import session
from simest.errors import InputError
from simest.estimation.production import as_used
from simest.formats.loading import Location, load_model
from simest.model.model import Model
from simest.studies.one_model.chains import Chains, Run
from simest.studies.one_model.diagnosis import Diagnosis, Plan
from simest.studies.one_model.posteriors import open_posterior, with_caution
from simest.studies.results import DIAGNOSIS_TABLES, DiagnosisResult, McmcResult

_MCMC_FILES = ("timeseries.csv", "parameters.csv", "draws.parquet", "posterior.nc")


def diagnose(
    model: Model | Location,
    out: Location | None = None,
    n: int = 100,
    *,
    peels: int = 5,
    jitters: int = 10,
    profiles: Sequence[str] = (),
    posterior: Location | None = None,
    seed: int = 1,
    jobs: int | None = None,
    parameters: Location | None = None,
    report: bool = True,
    strict: bool = False,
) -> DiagnosisResult:
    """Fit a model, and make the standard checks on it. Each statistic is compared with `n` from simulated data.

    `profiles` names parameters or quantities, like `"f.2001"`, to profile besides the usual ones. `posterior` is the
    folder of an `mcmc` run on the same model, whose intervals are then set beside the others. With `strict`, any
    fit that fails raises `FailureError`.
    """
    _require_at_least(0, n=n, peels=peels, jitters=jitters, seed=seed)
    placement, loaded = Placement(jobs), load_model(model, parameters)
    plan = Plan(n, peels, jitters, seed, (profiles,) if isinstance(profiles, str) else tuple(profiles))
    with session(out) as run, placement.workers(run.say) as workers:
        folder = ResultsFolder(run, "diagnosis", [f"{name}.csv" for name in DIAGNOSIS_TABLES], model, parameters)
        loaded = as_used(loaded)
        draws = None if posterior is None else open_posterior(Path(posterior), loaded)
        diagnosis = Diagnosis(loaded, plan, workers, run)
        tables = diagnosis.tables(draws)
        summary = folder.summary(with_caution(loaded, draws), diagnosis.summary(), plan._asdict(), seed)
        folder.write(summary, tables, report)
    return judged(DiagnosisResult(run.folder, run.temporary), strict)


def mcmc(
    model: Model | Location,
    out: Location | None = None,
    draws: int = 600,
    *,
    warmup: int = 200,
    chains: int = 4,
    seed: int = 1,
    jobs: int | None = None,
    parameters: Location | None = None,
    report: bool = True,
    strict: bool = False,
) -> McmcResult:
    """Sample a model's posterior by NUTS, with so many `draws` in each chain. It needs the extra `mcmc`.

    Chains that have not mixed say so in `converged`, and raise nothing unless `strict` is set.
    """
    if not find_spec("nutpie"):
        raise InputError('MCMC needs nutpie and ArviZ; add the extra: pip install "simest[mcmc]"')
    _require_at_least(10, draws=draws, warmup=warmup)
    _require_at_least(1, chains=chains)
    _require_at_least(0, seed=seed)
    placement = Placement(jobs)
    loaded = load_model(model, parameters)
    settings = Run(chains, draws, warmup, seed)
    with session(out) as run, placement.workers(run.say) as workers:
        folder, loaded = ResultsFolder(run, "mcmc", _MCMC_FILES, model, parameters), as_used(loaded)
        sampled = Chains(loaded, settings, workers, run)
        tables = sampled.tables()
        others = {"draws.parquet": tables.pop("draws").to_parquet, "posterior.nc": sampled.write_netcdf}
        folder.write(folder.summary(loaded, sampled.summary(), settings._asdict(), seed), tables, report, others)
    return judged(McmcResult(run.folder, run.temporary), strict)


def _require_at_least(least: int, **counts: int) -> None:
    for name, count in counts.items():
        if not isinstance(count, int) or count < least:
            raise InputError(f"must be a whole number, {least} or more", place=name)
