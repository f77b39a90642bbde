"""What a comparison shows, in words. The first model is the base that the others are held against."""

from collections.abc import Iterator

import pandas as pd

from simest.reporting.wording import counted, listed, number, rest_in_tables, year_in_words
from simest.studies.results import ComparisonResult

_MOST_STREAMS = 6


def findings(result: ComparisonResult) -> list[str]:
    return [*_convergence(result), *_depletion(result), *_data(result), *_aic(result), *_decisions(result)]


def last_shared_year(result: ComparisonResult) -> int | None:
    firsts, lasts = zip(*(model["years"] for model in result.info["models"].values()), strict=True)
    return min(lasts) if max(firsts) <= min(lasts) else None


def _convergence(result: ComparisonResult) -> Iterator[str]:
    ranking = result.ranking
    if len(failed := ranking.loc[~ranking["converged"], "model"]):
        yield f"Of {counted(len(ranking), 'fit')}, these did not converge, so do not rely on them: {listed(failed)}."
    else:
        yield {1: "The fit", 2: "Both fits"}.get(len(ranking), f"All {len(ranking)} fits") + " converged."


def _depletion(result: ComparisonResult) -> Iterator[str]:
    if (year := last_shared_year(result)) is None:
        return
    rows = result.comparison.query("quantity == 'depletion'").dropna(subset="year")
    values = rows[rows["year"] == year].set_index("model")["value"]
    values = values[values.index.isin(result.ranking.query("converged")["model"])].dropna()
    if len(values) > 1:
        yield (
            f"Spawning biomass in {year_in_words(year)} ranges from {number(values.min())} of unfished in "
            f"{values.idxmin()} to {number(values.max())} in {values.idxmax()}."
        )


def _data(result: ComparisonResult) -> Iterator[str]:
    (base, _), *others = result.info["models"].items()
    if differing := [f"{name} ({listed(each['other_data'], 3)})" for name, each in others if each["other_data"]]:
        yield f"The objective of {base} does not compare with those of other data or weights: {listed(differing)}."
    if unknown := [name for name, each in others if each["other_data"] is None]:
        yield f"Fits stored by simest 0.2 keep no hash of their data, so {base} is not ranked with {listed(unknown)}."


def _aic(result: ComparisonResult) -> Iterator[str]:
    for _, rivals in result.ranking.dropna(subset="difference").groupby("data_set"):
        best, second = (row for _, row in rivals.nsmallest(2, "difference").iterrows())
        yield (
            f"Among {counted(len(rivals), 'fit')} to the same data, {best['model']} has the lowest AIC, "
            f"{second['difference']:.1f} below that of {second['model']}."
        )


def _decisions(result: ComparisonResult) -> Iterator[str]:
    streams = list(result.decision_table.groupby("stream", sort=False))
    for stream, rows in streams[:_MOST_STREAMS]:
        yield _outcome_of(str(stream), rows)
    yield from rest_in_tables(len(streams), _MOST_STREAMS, "stream")


def _outcome_of(stream: str, rows: pd.DataFrame) -> str:
    year = rows["year"].max()
    final = rows[(rows["quantity"] == "depletion") & (rows["year"] == year)]["value"]
    short = rows.query("quantity == 'shortfall' and value > 0")["model"].unique()
    levels = " to ".join(dict.fromkeys(map(number, (final.min(), final.max()))))
    text = f"Under the catches of {stream}, spawning biomass in {year_in_words(year)} is {levels} of unfished."
    return text + (f" They cannot all be taken in {listed(short)}." if len(short) else "")
