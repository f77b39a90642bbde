"""The figures and tables of one year's advice, in order."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from simest.reporting.blocks import Contents, Gallery, Table
from simest.reporting.drawing import BLACK, BLUE, VERMILION, from_zero, past_and_forecast
from simest.reporting.labels import label
from simest.reporting.quantities import name_of
from simest.reporting.wording import UNKNOWN, number
from simest.studies.results import AdviceResult

_STEPS = {
    "last_quota": "The last quota, or catch",
    "full_f": "The rule's full F",
    "catch_at_full_f": "The catch at that F",
    "shared_quota": "The quota that is left to share",
}
_VERDICTS = {0.0: "within", 1.0: "OUTSIDE"}


def advice_contents(result: AdviceResult) -> Contents:
    model = result.info["model"]
    drawn, tables = [_assessment(result), _predictions(result)], [_steps(result), _checks(result)]
    title = f"Advice for {model['name']} in {result.info['year']}"
    return Contents(title, model["description"], drawn, tables, model["notes"])


def _steps(result: AdviceResult) -> Table:
    rows = [
        (_STEPS.get(row.quantity) or label(result, row.quantity), row.fleet, str(row.year), number(row.value))
        for row in result.advice.fillna({"fleet": ""}).itertuples()
    ]
    caption = "What follows the quota is what the assessment expects if it is taken."
    return Table("From the data to the quota", ("Step", "Fleet", "Year", "Value"), rows, caption, word_columns=3)


def _checks(result: AdviceResult) -> Table:
    rows = [
        (
            *(row.source, str(row.year), row.statistic.replace("_", " "), _VERDICTS.get(row.outside, UNKNOWN)),
            *map(number, (row.observed, row.lower, row.median, row.upper, row.rescaled_by)),
        )
        for row in result.exceptional_circumstances.itertuples()
    ]
    columns = ("Source", "Year", "Statistic", "Verdict", "Observed", "2.5%", "Median", "97.5%", "Rescaled by")
    caption = "An index whose past values have changed is first rescaled to those that the study had."
    return Table("Exceptional circumstances", columns, rows, caption, word_columns=4)


def _assessment(result: AdviceResult) -> Gallery:
    gallery = Gallery("The assessment", "The fit that the procedure made to the real data.")
    for quantity, rows in result.assessment.groupby("quantity", sort=False):
        draw = partial(_series, rows=rows, result=result)
        gallery.add(name_of(quantity), "Year", label(result, quantity), draw, quantity=quantity)
    return gallery


def _predictions(result: AdviceResult) -> Gallery:
    caption = "Bars hold 95% of the study's simulated observations. The real ones are dots, or crosses if outside."
    gallery = Gallery("New observations against the study", caption)
    for source, rows in result.exceptional_circumstances.dropna(subset="outside").groupby("source", sort=False):
        statistic = rows["statistic"].iloc[0].replace("_", " ").capitalize()
        gallery.add(str(source), "Year", statistic, partial(_ranges, rows=rows), source=str(source))
    return gallery


def _series(axes: Axes, rows: pd.DataFrame, result: AdviceResult) -> None:
    past_and_forecast(axes, rows, {**result.info["model"], "years": (rows["year"].min(), rows["year"].max())})
    from_zero(axes)


def _ranges(axes: Axes, rows: pd.DataFrame) -> None:
    years, outside = rows["year"].to_numpy(float), rows["outside"].to_numpy() == 1
    axes.vlines(years, rows["lower"], rows["upper"], color=BLUE, linewidth=6, alpha=0.35)
    axes.plot(years[~outside], rows["observed"][~outside], "o", color=BLACK)
    axes.plot(years[outside], rows["observed"][outside], "X", color=VERMILION, markersize=8)
