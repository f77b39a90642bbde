"""The advice and the steps to it, in words."""

from collections.abc import Iterator

from simest.reporting.wording import counted, listed, number, percent, with_unit, year_in_words
from simest.studies.results import AdviceResult


def findings(result: AdviceResult) -> list[str]:
    return [*_steps(result), *_exceptional_circumstances(result), *result.info["cautions"]]


def _steps(result: AdviceResult) -> Iterator[str]:
    info, totals = result.info, result.advice[result.advice["fleet"].isna()]
    year, procedure = info["year"], info["provenance"]["settings"]["procedure"]
    values = totals[totals["year"] == year].set_index("quantity")["value"]
    last_quota = totals.query("quantity == 'last_quota'")["value"].iloc[0]

    def catch(amount: float) -> str:
        return with_unit(number(amount), info["model"]["units"]["weight"])

    if result.quota is None:
        yield f"Under {info['procedure']}, {year_in_words(year)} has no shared quota. Each fleet has its measures."
    else:
        change = f", a change of {percent(result.quota / last_quota - 1, '+')}" if last_quota else ""
        yield f"Under {info['procedure']}, the quota for {year_in_words(year)} is {catch(result.quota)}{change}."
    if info["failure"]:
        follows = "the fallback rule decides" if "fallback" in procedure else "the last quota stands for the advice"
        yield f"The assessment FAILED, so {follows}. {info['failure']}"
    if "ssb" in values:
        depletion = f", or {number(values['depletion'])} of unfished" if "depletion" in values else ""
        yield f"Spawning biomass in that year is assessed at {number(values['ssb'])}{depletion}."
    if "full_f" in values:
        yield f"The rule's full F of {number(values['full_f'])} would take {catch(values['catch_at_full_f'])}."
    if "advice" in values:
        limited = "" if values["advice"] == result.quota else " The limits on the quota then change that."
        yield f"The advice is {catch(values['advice'])}, after a last quota or catch of {catch(last_quota)}.{limited}"


def _exceptional_circumstances(result: AdviceResult) -> Iterator[str]:
    if result.info["provenance"]["settings"]["study"] is None:
        return
    table = result.exceptional_circumstances
    if table.empty:
        yield "There are no observations since the study to check."
        return
    names = table["source"] + " in " + table["year"].astype(str)
    checked, outside = table["outside"].notna(), table["outside"] == 1
    if outside.any():
        yield (
            f"OUTSIDE the 95% range that the study predicted: {listed(names[outside])}. That is {outside.sum()} of "
            f"{counted(int(checked.sum()), 'new observation')}, where chance alone would give {checked.sum() / 20:.1f}."
        )
    elif checked.any():
        yield f"None of {counted(int(checked.sum()), 'new observation')} lies outside the 95% range of the study."
    if not checked.all():
        yield f"The study has no prediction to hold these against: {listed(names[~checked])}."
