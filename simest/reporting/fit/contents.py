"""The figures and tables of a fit, in order."""

import pandas as pd

from simest.reporting.blocks import LONG_TABLE, Contents, Table
from simest.reporting.fit import (
    at_age_figures,
    binned_figures,
    biology_figures,
    data_figures,
    status,
    stock_figures,
    tag_figures,
)
from simest.reporting.labels import msy_in_words, settings_of
from simest.reporting.quantities import axis_unit_of, label_of, name_of
from simest.reporting.wording import UNKNOWN, fixed, known, number, titled
from simest.studies.results import FitResult

_FIGURES = (
    data_figures.coverage,
    stock_figures.trajectories,
    status.against_limits,
    stock_figures.catch_by_fleet,
    data_figures.indices,
    data_figures.index_residuals,
    data_figures.catches,
    data_figures.discards,
    data_figures.consumption,
    data_figures.body_sizes,
    at_age_figures.numbers_at_age,
    at_age_figures.residuals,
    binned_figures.compositions,
    binned_figures.compositions_by_year,
    binned_figures.residuals,
    binned_figures.ages_at_length,
    binned_figures.mean_sizes,
    tag_figures.recaptures,
    biology_figures.selectivity,
    biology_figures.biology,
    stock_figures.recruitment,
    stock_figures.yields,
)
_IN_A_SERIES = r"\.-?\d+(?:\.|$)"  # a name with a year or an age in it, as `recruitment.deviations.1990`


def fit_contents(fit: FitResult) -> Contents:
    model = fit.info["model"]
    title = f"{'Fit' if fit.info['estimated'] else 'Evaluation'} of {model['name']}"
    tables = [*_components(fit), _reference_points(fit), status.forecast_table(fit), *_parameters(fit)]
    return Contents(title, model["description"], [draw(fit) for draw in _FIGURES], tables, model["notes"])


def _components(fit: FitResult) -> list[Table]:
    terms = [(name.replace("_", " ").capitalize(), fixed(value)) for name, value in fit.info["components"].items()]
    sources = [(name, fixed(value)) for name, value in fit.info["components_by_source"].items()]
    caption = "Negative log-likelihoods and penalties."
    return [
        Table("The objective", ("Component", "Value"), [*terms, ("Total", fixed(fit.objective))], caption),
        Table("The objective, by data source", ("Source", "Value"), sources, folded=True),
    ]


def _reference_points(fit: FitResult) -> Table:
    rows = [
        (_point_label(fit, name), name, number(fit.reference_points[name]), number(error))
        for name, error in fit.info["reference_points_se"].items()
    ]
    stated = settings_of(fit)["benchmarks"]
    biology, selectivity = (_in_words(stated.get(f"{each}_years")) for each in ("biology", "selectivity"))
    caption = f"With the biology of {biology}, and the selectivity of {selectivity}."
    return Table(
        "Reference points", ("Reference point", "Name", "Value", "Standard error"), rows, caption, word_columns=2
    )


def _in_words(span: list[int] | None) -> str:
    return "the final year" if not span else " to ".join(map(str, dict.fromkeys(span)))


def _point_label(fit: FitResult, name: str) -> str:
    """The label of a reference point, whose `name` is a quantity and a target, as in `f_spr`."""
    points, units = fit.reference_points, fit.info["model"]["units"]
    targets = {
        "msy": msy_in_words(fit),
        "spr": f"SPR {100 * points['spr_target']:g}%",
        "btarget": f"{100 * points['biomass_target']:g}% of unfished",
    }
    quantity, _, target = ("catch_msy" if name == "msy" else name).partition("_")
    if target not in targets or quantity == "discards":
        return label_of(name, units)
    return titled(
        f"{'Yield' if quantity == 'catch' else name_of(quantity)} at {targets[target]}", axis_unit_of(quantity, units)
    )


def _parameters(fit: FitResult) -> list[Table]:
    """The tables of a fit's parameters.

    Those with one value for each year or age are set apart, so that the few single ones can be read at a glance.
    """
    parameters = fit.parameters
    free, in_series = parameters["phase"] > 0, parameters["name"].str.contains(_IN_A_SERIES)
    kind = "Estimated" if fit.info["estimated"] else "Free"
    return [
        _parameter_table(f"{kind} parameters", parameters[free & ~in_series], folded=False),
        _parameter_table(f"{kind} parameters by year or age", parameters[free & in_series], folded=True),
        _parameter_table("Fixed parameters", parameters[~free], folded=True),
    ]


def _parameter_table(title: str, parameters: pd.DataFrame, folded: bool) -> Table:
    rows = [
        (
            each.name,
            _in_full(each.value),
            number(each.se),
            _in_full(each.lower),
            _in_full(each.upper),
            str(each.phase),
            "yes" if each.on_bound else "",
        )
        for each in parameters.itertuples()
    ]
    columns = ("Parameter", "Value", "Standard error", "Lower bound", "Upper bound", "Phase", "On a bound")
    return Table(f"{title} ({len(rows)})", columns, rows, folded=folded or len(rows) > LONG_TABLE)


def _in_full(value: float) -> str:
    return f"{value:.5g}" if known(value) else UNKNOWN
