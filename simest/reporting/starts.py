"""What a study's starts show: the fits that were tried again, and whether the model has several optima."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simest.estimation.minimiser import SAME_OPTIMUM
from simest.reporting.study import ReportedStudy
from simest.reporting.wording import counted, listed, number, percent


def start_findings(study: ReportedStudy) -> list[str]:
    """Results that were stored before these things were recorded give no sentences."""
    if not any(study.info.get(name) for name in ("retried_fits", "fits_with_several_starts", "cold_disagreements")):
        return []
    fits = _telling_fits(study)
    return [*_retries(fits), *_several_starts(study, fits), *_better_start(study, fits)]


def _telling_fits(study: ReportedStudy) -> pd.DataFrame:
    """The fits that had more than one start, or a cold check."""
    is_telling = (pc.field("retries") > 0) | (pc.field("starts") > 1) | ~pc.field("cold_ssb_change").is_null(True)
    return pa.concat_tables(file.read().fits.filter(is_telling) for file in study.result.stored_chunks()).to_pandas()


def _retries(fits: pd.DataFrame) -> list[str]:
    if not len(retried := fits[fits["retries"] > 0]):
        return []
    saved = (retried["outcome"] == "converged").sum()
    return [f"{counted(len(retried), 'fit')} failed at first, and {saved:,} of those converged from other starts."]


def _several_starts(study: ReportedStudy, fits: pd.DataFrame) -> list[str]:
    if not len(several := fits[fits["starts"] > 1]):
        return []
    starts = int(several["starts"].max())
    if study.settings.get("starts"):
        reason = f"Each fit had {starts} starts"
    else:
        cells = dict.fromkeys(zip(several["operating_model"], several["procedure"], strict=True))
        where = f" for {listed(map(study.name, cells), 3)}" if len(study.cells) > 1 else ""
        reason = f"The pilot fits showed several optima{where}, so each of those replicates had {starts} starts"
    winners = several.loc[several["outcome"] == "converged", "best_start"].value_counts()
    firsts = listed(f"{name} in {count:,}" for name, count in winners.items())
    return [f"{reason}, and the best was kept." + (f" The first start to reach it was {firsts}." if firsts else "")]


def _better_start(study: ReportedStudy, fits: pd.DataFrame) -> list[str]:
    """Which start did better where the two disagree, what that does to the last spawning biomass, and the remedy."""
    gaps = fits["cold_objective"] - fits["warm_objective"]
    if not len(differing := fits[gaps.abs() > SAME_OPTIMUM]):
        return []
    gaps, changes = gaps[differing.index], differing["cold_ssb_change"]
    is_cold_better = gaps < 0
    sentence = (
        f"Where the two disagreed, the cold start did better in {counted(int(is_cold_better.sum()), 'fit')} and the "
        f"warm one in {(~is_cold_better).sum():,}, by up to {number(gaps.abs().max())} in the objective. The cold "
        f"start's final SSB differed by {percent(changes.mean(), '+')} on average, and by "
        f"{percent(changes.abs().max())} at most."
    )
    if not (is_cold_better & (differing["starts"] + differing["retries"] == 1)).any():
        return [sentence]
    remedy = "`--starts 3`" if study.info["kind"] in ("selftest", "bootstrap") else "`starts = 3` in the scenario"
    return [sentence, f"The results are those of the warm start. With {remedy}, every fit keeps the best of three."]
