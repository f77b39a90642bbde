"""Remake the results and the figure of a reference study: python reports/remake.py forty_ten [FOLDER]

With a folder, the study's results are kept there, and a run that was stopped resumes.
"""

import sys
from pathlib import Path

import claims
from pages import HERE, markdown, write
from panels import depletion, draw_panels, error_of_ssb

import simest
from simest.reporting.study import ReportedStudy, is_closed_loop

CLOSED_LOOP = {  # each column's quantity, metric and format
    "Landings": ("landings", "mean_landings", ",.0f"),
    "Depletion": ("depletion", "mean_depletion", ".3f"),
    "Risk 1": ("ssb", "risk_1", ".3f"),
    "Risk 3": ("ssb", "risk_3", ".3f"),
    "P(rebuilt)": ("ssb", "p_rebuilt", ".3f"),
    "AAV": ("catch", "aav_ratio_of_sums", ".3f"),
}
OF_FLEETS = {
    "reef_sectors": {
        "Anglers: landings": ("landings", "anglers_landings", ",.0f"),
        "Dead discards": ("dead_discards", "anglers_dead_discards", ".1f"),
        "Effort": ("effort", "anglers_effort", ".2f"),
        "Length": ("mean_length", "anglers_fish_length", ".1f"),
        "Commercial NPV": ("profit", "commercial_npv", ",.0f"),
    }
}
CROSS_TEST = {
    "Final SSB: median relative error": ("ssb", "median_relative_error", "+.3f"),
    "Relative RMSE": ("ssb", "relative_rmse", ".3f"),
    "Coverage": ("ssb", "coverage_95", ".3f"),
    "MSY: median relative error": ("msy", "median_relative_error", "+.3f"),
}
FURTHER = {  # by study
    "estimating_mortality": {
        "MSY: relative RMSE": ("msy", "relative_rmse", ".3f"),
        "Mean Mohn's rho": ("mohns_rho.ssb", "mean_estimate", "+.3f"),
    },
}


def table(study: ReportedStudy, columns: dict[str, tuple[str, str, str]]) -> str:
    rows = []
    for cell in study.cells:
        found = [(*study.statistic(cell, quantity, metric), form) for quantity, metric, form in columns.values()]
        cells = [f"{value:{form}} ± {error:{form.lstrip('+')}}" for value, error, form in found]
        counts = study.counts(cell)
        rows.append([*cell, *cells, f"{counts.failed_fits} of {counts.fits}"])
    return markdown(["Operating model", "Procedure", *columns, "Failed fits"], rows)


def draw(studies: dict[str, ReportedStudy], closed: bool, path: Path) -> None:
    """A panel for each operating model, or for each of several stocks."""
    ribbon = depletion if closed else error_of_ssb
    panels = {
        stock or model: {name: ribbon(study, (model, name)) for name in study.procedures}
        for stock, study in studies.items()
        for model in study.models
    }
    draw_panels(path, "SSB / unfished (median, 90% band)" if closed else "Median relative error of SSB", panels)


def remake(name: str, folder: str | None = None) -> None:
    claims_of, result = getattr(claims, name), simest.run(name, folder, report=False)
    closed, stocks = is_closed_loop(result), result.info.get("stocks", ())
    studies = {stock: ReportedStudy(result.of_stock(stock)) for stock in stocks} or {"": ReportedStudy(result)}
    draw(studies, closed, HERE / f"{name}.png")
    parts = ["## Results", "\n".join(f"- {sentence}" for sentence in simest.findings(result))]
    for stock, study in studies.items():
        parts += [f"### The {stock}"] * bool(stock) + [table(study, CLOSED_LOOP if closed else CROSS_TEST)]
    if columns := OF_FLEETS.get(name):
        parts.append(table(studies[""], columns))
    parts.append(f"![{'Depletion' if closed else 'The error of spawning biomass'} by year]({name}.png)")
    write(HERE / f"{name}.md", __file__, parts, claims_of(result))


if __name__ == "__main__":
    remake(*sys.argv[1:])
