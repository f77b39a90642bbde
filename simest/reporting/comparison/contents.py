"""The figures and tables of a comparison, in order."""

import re
from collections.abc import Callable, Iterable

import pandas as pd

from simest.reporting.blocks import LONG_TABLE, Contents, Table
from simest.reporting.comparison import figures
from simest.reporting.comparison.findings import last_shared_year
from simest.reporting.quantities import label_of
from simest.reporting.wording import UNKNOWN, Measured, fixed, number
from simest.studies.results import ComparisonResult

Row = list[str]
_BY_YEAR = re.compile(r"(deviations|log_f)\.(seasons\.\d+\.)?-?\d")


def comparison_contents(result: ComparisonResult) -> Contents:
    models, values = result.info["models"], _Values(result)
    drawn = [figures.trajectories(result), figures.profiles(result), figures.projections(result)]
    tables = [_side_by_side(result, values), _decision_table(result), _by_source(result, values)]
    return Contents(f"Comparison of {len(models)} models", "", drawn, tables, _notes(result))


class _Values:
    """The rows of a table with a column for each model."""

    def __init__(self, result: ComparisonResult) -> None:
        table = result.comparison
        year = last_shared_year(result) or max(model["years"][1] for model in result.info["models"].values())
        self.year, self.models = year, list(result.info["models"])
        rows = table[table["year"].fillna(year) == year]
        self.names: list[str] = rows["quantity"].unique().tolist()
        self._found = {(row.model, row.quantity): Measured(row.value, row.se) for row in rows.itertuples()}

    def of(self, quantity: str) -> list[Measured]:
        return [self._found.get((model, quantity), Measured()) for model in self.models]

    def row(self, title: str, quantity: str, write: Callable[[float], str] | None = None) -> Row:
        """Without `write`, each value comes with its standard error."""
        return [title, *(write(each.value) if write else each.as_number() for each in self.of(quantity))]


def _side_by_side(result: ComparisonResult, values: _Values) -> Table:
    ranking, units, models = result.ranking, figures.units_of(result), result.info["models"].values()
    points = dict.fromkeys(name for model in models for name in model["reference_points"])
    parts = [name for name in values.names if name.startswith("objective.") and not name.startswith("objective.data.")]
    rows = [
        ["Converged", *("yes" if each else "NO" for each in ranking["converged"])],
        ["Data set", *map(str, ranking["data_set"])],
        values.row("Objective", "objective", fixed),
        *(values.row(f"– {name.partition('.')[2]}", name, fixed) for name in _not_all_zero(values, parts)),
        ["Parameters counted", *map(str, ranking["parameters"])],
        ["AIC above the best of its data set", *map(fixed, ranking["difference"])],
        *(values.row(f"{label_of(name, units)} in {values.year}", name) for name in ("ssb", "depletion", "f")),
        ["Basis of MSY", *(model["targets"]["msy_basis"] or UNKNOWN for model in models)],
        *(values.row(label_of(name, units), name) for name in points),
        *(values.row(name, name) for name in _telling_parameters(result, values, points)),
    ]
    caption = (
        "Objectives compare only within a data set. After ± comes one standard error. The parameters are those that "
        "are estimated or that differ, apart from yearly ones."
    )
    return Table("Likelihoods, reference points and parameters", ("", *values.models), rows, caption)


def _telling_parameters(result: ComparisonResult, values: _Values, points: Iterable[str]) -> list[str]:
    estimated = {name for model in result.info["models"].values() for name in model["estimated"]}
    others = {
        *points,
        *result.comparison.dropna(subset="year")["quantity"],
        "converged",
        "n_parameters",
        "max_gradient",
    }
    names = (name for name in values.names if name not in others and name.partition(".")[0] != "objective")
    return [
        name
        for name in names
        if not _BY_YEAR.search(name)
        and (name in estimated or len({number(each.value) for each in values.of(name)}) > 1)
    ]


def _not_all_zero(values: _Values, names: list[str]) -> list[str]:
    return [name for name in names if any(abs(each.value) > 0 for each in values.of(name))]


def _by_source(result: ComparisonResult, values: _Values) -> Table:
    names = _not_all_zero(values, [name for name in values.names if name.startswith("objective.data.")])
    rows = [values.row(name.removeprefix("objective.data."), name, fixed) for name in names]
    for column, model in enumerate(result.info["models"].values(), start=1):
        for row in rows:
            row[column] += " *" * (row[0] in (model["other_data"] or ()) and row[column] != UNKNOWN)
    caption = f"A star marks a source whose data or weights are not those of {values.models[0]}."
    return Table("Likelihood of each source", ("Source", *values.models), rows, caption, folded=len(rows) > LONG_TABLE)


def _decision_table(result: ComparisonResult) -> Table:
    table, units = result.decision_table, figures.units_of(result)
    models, rows = table["model"].unique().tolist(), []
    for (stream, year), cell in table.groupby(["stream", "year"], sort=False):
        states = cell.pivot(index="model", columns="quantity", values="value").loc[models]
        wanted = (states["catch"] + states["shortfall"]).iloc[0]
        rows.append([str(stream), str(year), number(wanted), *(_state(each) for _, each in states.iterrows())])
    caption = (
        f"Each state of nature has its {label_of('ssb', units).lower()} at the year's spawning, and in brackets its "
        "depletion. A star marks a catch that the stock cannot give."
    )
    return Table("Decision table", ("Stream", "Year", label_of("catch", units), *models), rows, caption, word_columns=2)


def _state(state: pd.Series) -> str:
    return f"{number(state['ssb'])} ({number(state['depletion'])})" + " *" * bool(state["shortfall"] > 0)


def _notes(result: ComparisonResult) -> list[str]:
    """A note that all the models share is given once, without a name."""
    models, converged = result.info["models"], result.ranking.set_index("model")["converged"]
    notes = [f"{name}: {model['verdict']}" for name, model in models.items() if not converged[name]]
    for name, model in models.items():
        shared = [all(note in each["notes"] for each in models.values()) for note in model["notes"]]
        notes += [
            note if is_shared else f"{name}: {note}" for note, is_shared in zip(model["notes"], shared, strict=True)
        ]
    return list(dict.fromkeys(notes))
