"""`diagnose` and `mcmc`."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from simest.api.backends import Placement
from simest.api.failures import judged
from simest.api.folders import ResultsFolder
from simest.api.session import session
from simest.errors import InputError
from simest.estimation.production import to_production_model_if_asked
from simest.formats.loading import Location, load_changed
from simest.model.model import Model
from simest.model.random_effects import require_plain
from simest.studies.one_model.chains import Chains, Run
from simest.studies.one_model.diagnosis import Diagnosis, DiagnosisPlan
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
    set: Mapping[str, Any] | None = None,
) -> DiagnosisResult:
    """Fit a model and run the standard diagnostics, with p-values from a parametric bootstrap.

    They include jittered starts, a retrospective analysis, hindcasts, tests of the residuals, leave-one-out fits, an
    age-structured production model and likelihood profiles.

    Parameters
    ----------
    model : Model, str or path
        A model, or what `read_model` reads: a native file, an SS3 or iSCAM folder, or the name of a shipped model.
    out : str or path, optional
        The folder for the results. Without one, they last as long as the returned object, and no report is written.
    n : int
        The number of data sets, simulated from the fit, on which the diagnostics are repeated to give their p-values.
        Twice as many refits give the bootstrap intervals.
    peels : int
        The number of years that the retrospective analysis and the hindcasts go back.
    jitters : int
        The number of fits from jittered starting values.
    profiles : sequence of str
        Parameters or quantities to profile, such as `"f.2001"`, besides ln R0 and final spawning biomass and depletion.
        A parameter may be one that the model fixes.
    posterior : str or path, optional
        The folder of an `mcmc` run on the same model, whose intervals are then listed beside the others.
    seed : int
        The seed of all random draws.
    jobs : int, optional
        The number of worker processes; by default, one for each core. The results do not depend on it.
    parameters : str or path, optional
        An ADMB `.par` file or a `parameters.csv`, whose values replace the model's starting values.
    report : bool
        Whether to write `report.html` in `out`.
    strict : bool
        Whether any fit that fails raises `FailureError`.
    set : dict, optional
        Changes to the model's settings by their dotted keys, such as `{"mortality.rate": 0.15}`.

    Returns
    -------
    DiagnosisResult
        The p-value of each diagnostic, and the tables behind them.

    Raises
    ------
    InputError
        If the model or an argument cannot be used, or the results would replace files that no earlier diagnosis wrote.
    FailureError
        With `strict`, if any fit failed. All results are written first.

    Examples
    --------
    >>> checks = simest.diagnose("groundfish", n=100, peels=3)
    >>> p_value = checks.p_values["retrospective"]
    """
    _require_at_least(0, n=n, peels=peels, jitters=jitters, seed=seed)
    placement, loaded = Placement(jobs), load_changed(model, parameters, set)
    require_plain(loaded, "diagnose")
    plan = DiagnosisPlan(n, peels, jitters, seed, (profiles,) if isinstance(profiles, str) else tuple(profiles))
    with session(out) as run, placement.workers(run.say) as workers:
        folder = ResultsFolder(run, "diagnosis", [f"{name}.csv" for name in DIAGNOSIS_TABLES], model, parameters)
        loaded = to_production_model_if_asked(loaded)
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
    set: Mapping[str, Any] | None = None,
) -> McmcResult:
    """Sample a model's posterior distribution with the No-U-Turn sampler (NUTS).

    It needs the extra `mcmc`: `pip install "simest[mcmc]"`.

    Parameters
    ----------
    model : Model, str or path
        A model, or what `read_model` reads: a native file, an SS3 or iSCAM folder, or the name of a shipped model.
    out : str or path, optional
        The folder for the results. Without one, they last as long as the returned object, and no report is written.
    draws : int
        The number of draws that each chain keeps; at least 10.
    warmup : int
        The number of draws with which each chain first tunes the sampler; at least 10. They are not kept.
    chains : int
        The number of chains.
    seed : int
        The seed of all random draws.
    jobs : int, optional
        The number of worker processes; by default, one for each core. The results do not depend on it.
    parameters : str or path, optional
        An ADMB `.par` file or a `parameters.csv`, whose values replace the model's starting values.
    report : bool
        Whether to write `report.html` in `out`.
    strict : bool
        Whether chains that have not converged raise `FailureError`. Otherwise look at `converged`.
    set : dict, optional
        Changes to the model's settings by their dotted keys, such as `{"mortality.rate": 0.15}`.

    Returns
    -------
    McmcResult
        The draws, and the posterior summaries of parameters, time series and reference points.

    Raises
    ------
    InputError
        If the extra is not installed, the model or an argument cannot be used, or the results would replace files that
        no earlier MCMC run wrote.
    FailureError
        With `strict`, if the chains did not converge. All results are written first.

    Examples
    --------
    >>> posterior = simest.mcmc("groundfish")
    >>> worst_r_hat = posterior.parameters["r_hat"].max()
    """
    if not find_spec("nutpie"):
        raise InputError('MCMC needs nutpie and ArviZ; add the extra: pip install "simest[mcmc]"')
    _require_at_least(10, draws=draws, warmup=warmup)
    _require_at_least(1, chains=chains)
    _require_at_least(0, seed=seed)
    placement = Placement(jobs)
    loaded = load_changed(model, parameters, set)
    require_plain(loaded, "mcmc")
    settings = Run(chains, draws, warmup, seed)
    with session(out) as run, placement.workers(run.say) as workers:
        folder, loaded = (
            ResultsFolder(run, "mcmc", _MCMC_FILES, model, parameters),
            to_production_model_if_asked(loaded),
        )
        sampled = Chains(loaded, settings, workers, run)
        tables = sampled.tables()
        others = {"draws.parquet": tables.pop("draws").to_parquet, "posterior.nc": sampled.write_netcdf}
        folder.write(folder.summary(loaded, sampled.summary(), settings._asdict(), seed), tables, report, others)
    return judged(McmcResult(run.folder, run.temporary), strict)


def _require_at_least(least: int, **counts: int) -> None:
    for name, count in counts.items():
        if not isinstance(count, int) or count < least:
            raise InputError(f"must be a whole number, {least} or more", place=name)
