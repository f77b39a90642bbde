"""Remake the results and the figures of red_snapper_paper.md: python reports/red_snapper_paper.py"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from pages import HERE, Claims, markdown, write

import simest
from simest.reporting.drawing import BLUE, VERMILION

F_INIT = "fleets.handline.initial_f"
GRID = [0.001, *(np.arange(1, 25) / 40).tolist()]
SHOWN = [0.001, 0.05, 0.1, 0.15, 0.175, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6]
INDICES = ("handline", "headboat", "headboat_discards", "trap_video")
STATES = {"light": BLUE, "depleted": VERMILION}
NATURES = {"on the curve": {}, "σ = 0.6": {"recruitment_error": {"kind": "lognormal"}}}
REPLICATES = 100
DEPLETED = 0.02  # a stock that starts below this depletion is in the depleted state

Fits = dict[float, simest.FitResult]


class Recovery(NamedTuple):
    """What one self-test found. Each array holds the 5th, 50th and 95th percentiles."""

    f_init: np.ndarray
    within_half: float
    depletion_error: np.ndarray
    without_fit: int

    def cells(self) -> list[str]:
        return [
            "{1:.2f} ({0:.2f} to {2:.2f})".format(*self.f_init),
            f"{self.within_half:.0%}",
            "{1:+.0%} ({0:+.0%} to {2:+.0%})".format(*self.depletion_error),
            f"{self.without_fit} of {REPLICATES}",
        ]


def as_in_the_paper() -> simest.Model:
    model = simest.read_model("red_snapper")
    return model.with_settings({"f_is": "apical", **{f"data.{name}.log_offset": 1e-5 for name in model.data}})


def started_at(fit: simest.FitResult, f_init: float | None) -> simest.Model:
    """With F_init fixed at a value, or else free."""
    model = as_in_the_paper().with_values(dict(zip(fit.parameters["name"], fit.parameters["value"], strict=True)))
    free = {"value": model.fleets["handline"].initial_f.value, "upper": 2, "phase": 1}
    return model.with_settings({F_INIT: free if f_init is None else f_init, "recruitment.steepness.phase": 1})


def followed(fit: simest.FitResult, values: Iterable[float]) -> Fits:
    """One optimum through fixed values of F_init, each fit starting from the one before."""
    fits = {}
    for value in values:
        fit = fits[value] = simest.fit(started_at(fit, value), hessian=False)
    return fits


def value_of(fit: simest.FitResult, name: str, column: str = "value") -> float:
    return fit.parameters.set_index("name")[column][name]


def status(fit: simest.FitResult) -> pd.DataFrame:
    """By year. Unfished biomass is R₀ times survivorship times weight."""
    series, points = fit.timeseries.pivot(index="year", columns="quantity", values="value"), fit.reference_points
    model = simest.read_model("red_snapper")
    m, weight = np.array(model.mortality.values.value), np.array(model.weight.values.value)
    survivorship = np.exp(m - m.cumsum())
    survivorship[-1] /= -np.expm1(-m[-1])  # the plus group
    ratios = {
        "B / B₀": series["biomass"] / (points["r0"] * survivorship @ weight),
        "SSB / SSBmsy": series["ssb"] / points["ssb_msy"],
        "F / Fmsy": series["f"] / points["f_msy"],
    }
    return pd.DataFrame(ratios)


def profile(states: dict[str, Fits]) -> pd.DataFrame:
    """A search that has slid into the other state is left out."""
    rows = []
    for state, fits in states.items():
        for f_init, fit in sorted(fits.items()):
            first = fit.timeseries.query("quantity == 'depletion'")["value"].iloc[0]
            row = {"state": state, "f_init": f_init, "total": fit.objective, "first": first}
            row |= {name: fit.info["components_by_source"][f"{name}_index"] for name in INDICES}
            row |= {"r0": fit.reference_points["r0"], "steepness": value_of(fit, "recruitment.steepness")}
            row |= {"on_bound": fit.parameters["on_bound"].any(), **status(fit).iloc[-1]}
            if fit.converged and (first < DEPLETED) == (state == "depleted"):
                rows.append(row)
    return pd.DataFrame(rows)


def draw_profile(table: pd.DataFrame) -> None:
    figure = Figure(figsize=(11, 2.8), layout="constrained")
    for axes, column in zip(figure.subplots(1, 5), ("total", *INDICES), strict=True):
        for state, rows in table.groupby("state", sort=False):
            axes.plot(rows["f_init"], rows[column] - table[column].min(), color=STATES[state], label=state)
        axes.set(title=column.replace("_", " "), xlabel="F_init")
    figure.axes[0].set_ylabel("Objective above its least")
    figure.axes[0].legend(frameon=False)
    figure.savefig(HERE / "red_snapper_profile.png", dpi=80)


def draw_status(best: Fits) -> None:
    figure = Figure(figsize=(11, 3), layout="constrained")
    colours = ScalarMappable(Normalize(0, 0.6), colormaps["viridis"])
    panels = figure.subplots(1, 3)
    for f_init, fit in best.items():
        for axes, (name, series) in zip(panels, status(fit).items(), strict=True):
            axes.plot(series, color=colours.to_rgba(f_init), linewidth=1)
            axes.set(title=name, xlabel="Year")
    for axes, level in zip(panels, (0.4, 1, 1), strict=True):
        axes.axhline(level, color="grey", linestyle="--", linewidth=1)
    figure.colorbar(colours, ax=panels, label="F_init")
    figure.savefig(HERE / "red_snapper_status.png", dpi=80)


def self_test(truth: simest.Model, nature: dict, starts: dict[str, simest.Model]) -> Recovery:
    """Each data set is fitted from both states, and the lower objective wins."""
    scenario = {"kind": "cross_test", "start": "cold", "operating_models": {"truth": {"model": truth, **nature}}}
    scenario["estimation_models"] = {name: {"model": model, "hessian": False} for name, model in starts.items()}
    study = simest.run(scenario, n=REPLICATES, jobs=1)
    fits = study.fits.query("outcome == 'converged'")
    winners = fits.sort_values("objective").drop_duplicates("replicate")[["procedure", "replicate"]]
    results = study.results.merge(winners)
    f_init = results.query("quantity == @F_INIT")["estimate"]
    last = results.query("quantity == 'depletion' and year == 2014")
    within_half = (abs(f_init / truth.fleets["handline"].initial_f.value - 1) < 0.5).mean()
    estimates, errors = (
        np.quantile(each, [0.05, 0.5, 0.95]) for each in (f_init, last["estimate"] / last["truth"] - 1)
    )
    return Recovery(estimates, within_half, errors, REPLICATES - len(winners))


def profile_table(table: pd.DataFrame) -> str:
    columns = {  # the heading and the format of each
        "total": ("Objective", ".1f"),
        **{name: (name.replace("_", " "), ".1f") for name in INDICES},
        "r0": ("R₀ (1000)", ",.0f"),
        "steepness": ("steepness", ".2f"),
        "first": ("SSB / SSB₀, 1950", ".3f"),
        "SSB / SSBmsy": ("SSB / SSBmsy, 2014", ".2f"),
        "F / Fmsy": ("F / Fmsy, 2014", ".2f"),
    }
    rows = []
    for _, row in table[table["f_init"].isin(SHOWN)].sort_values("f_init", kind="stable").iterrows():
        state = f"{row['state']}*" if row["on_bound"] else row["state"]
        rows.append([f"{row['f_init']:g}", state, *(format(row[name], form) for name, (_, form) in columns.items())])
    header = ["F_init", "State", *(heading for heading, _ in columns.values())]
    return markdown(header, rows) + "\n\n\\* A parameter is on its bound."


def free_estimate(fit: simest.FitResult) -> str:
    points = fit.reference_points
    return (
        f"F_init is {value_of(fit, F_INIT):.3f}, with a standard error of {value_of(fit, F_INIT, 'se'):.3f}, at an "
        f"objective of {fit.objective:.1f}. R₀ is {points['r0']:,.0f} thousand and steepness "
        f"{value_of(fit, 'recruitment.steepness'):.2f}. Fmsy is {points['f_msy']:.3f}, MSY {points['msy']:,.0f} "
        f"thousand lb, and the dead discards at MSY {points['discarded_fish_msy']:,.0f} thousand fish."
    )


def claims_of_the_profile(table: pd.DataFrame, free: simest.FitResult) -> Claims:
    light, depleted = (table[table["state"] == state].set_index("f_init") for state in STATES)
    gap = (depleted[["total", *INDICES]] - light[["total", *INDICES]]).dropna()
    estimate, spans = value_of(free, F_INIT), depleted[list(INDICES)].apply(np.ptp)
    on_bound, final = depleted.index[depleted["on_bound"]], "SSB / SSBmsy"
    return {
        "at about 1% of a much larger": 0.005 < depleted["first"][0.5] < 0.015
        and depleted["r0"].min() > 2 * light["r0"].max(),
        "0.54, less than half a standard error away": round(estimate, 2) == 0.54
        and abs(estimate - 0.51) < value_of(free, F_INIT, "se") / 2,
        "by 25 units over F_init = 0.001": round(light["total"][0.001] - free.objective) == 25,
        "The same, within the depleted state": depleted["handline"].corr(depleted["headboat"]) < -0.5
        and spans[list(INDICES[2:])].max() < spans[list(INDICES[:2])].min() / 4,
        "prefers the light state, by up to 8 units": gap["headboat_discards"].min() > 0
        and 7 < gap["headboat_discards"].max() < 8.5,
        "Between 0.175 and 0.2": gap["total"][0.175] > 0 > gap["total"][0.2],
        "Both optima exist from 0.05 to 0.375": (gap.index.min(), gap.index.max()) == (0.05, 0.375),
        "up to F_init = 0.25 R₀ runs to its bound": on_bound.max() == 0.25,
        "300 times that of the light state": 250 < depleted["r0"][0.25] / light["r0"][0.25] < 350,
        "Overfished and overfishing in all": (table[final] < 0.5).all() and (table["F / Fmsy"] > 1).all(),
        "0.37 in the light state": (abs(light[final] - 0.37) < 0.015).all(),
        "from 0 to 0.3 in the depleted one": depleted[final].min() < 0.01 and round(depleted[final].max(), 1) == 0.3,
    }


def claims_of_the_self_test(tests: dict[tuple[float, str], Recovery], free: simest.FitResult) -> Claims:
    low, _, high, low_varying, *others = tests.values()
    misses = free.fits.query("kind == 'index'")["residual"]
    return {
        "a low F_init is not recovered": low.within_half < 0.25,
        "scatter from 0 to over 0.5": low.f_init[0] < 0.01 and low.f_init[2] > 0.5,
        "first index comes 26 years later": free.fits.query("kind == 'index'")["year"].min() == 1950 + 26,
        "A high F_init is recovered where it is true": high.within_half > 0.9,
        "a true 0.05 also gives a median of 0.4": round(low_varying.f_init[1], 1) == 0.4,
        "by about 2.5 times their CVs": 2.2 < np.sqrt((misses**2).mean()) < 2.8,
        "by a factor of two or more": all(
            each.depletion_error[0] < -0.5 and each.depletion_error[2] > 0.9 for each in (low_varying, *others)
        ),
    }


def with_the_headboats_selectivity(free: simest.FitResult) -> Claims:
    moved = {F_INIT: 0.0, "fleets.headboat.initial_f": {"value": 0.6, "upper": 2, "phase": 1}}
    fit = simest.fit(started_at(free, None).with_settings(moved), hessian=False)
    same = abs(fit.objective - free.objective) < 0.1 and round(value_of(fit, "fleets.headboat.initial_f"), 2) == 0.7
    return {"with the same objective, has F_init = 0.70": same}


def remake() -> None:
    shipped = simest.fit(as_in_the_paper(), hessian=False)
    free = simest.fit(started_at(shipped, None))
    below = [value for value in GRID if value < value_of(free, F_INIT)]
    depleted = followed(free, below[::-1]) | followed(free, GRID[len(below) :])
    states = {"light": followed(shipped, GRID), "depleted": depleted}
    table = profile(states)
    lowest = table.sort_values("total").drop_duplicates("f_init")
    draw_profile(table)
    draw_status({row.f_init: states[row.state][row.f_init] for row in lowest.itertuples() if row.f_init in SHOWN})

    starts = {"light": started_at(shipped, None), "depleted": started_at(free, None)}
    truths = {value: states["light"][value] for value in (0.05, 0.15)} | {value_of(free, F_INIT): free}
    tests = {
        (value, name): self_test(started_at(fit, value), nature, starts)
        for name, nature in NATURES.items()
        for value, fit in truths.items()
    }
    rows = [[f"{value:.2f}", name, *recovery.cells()] for (value, name), recovery in tests.items()]
    header = ["True F_init", "Recruitment", "Estimate", "Within 50%", "Error of depletion in 2014", "Without a fit"]
    parts = [
        *("## The free estimate", free_estimate(free)),
        *("## The profile", "![The objective and each index's term, by F_init](red_snapper_profile.png)"),
        profile_table(table),
        *("## Status", "![Status by year, in the better state at each F_init](red_snapper_status.png)"),
        *("## The self-test", "Medians, with the 5th and 95th percentiles.", markdown(header, rows)),
    ]
    claims = {**claims_of_the_profile(table, free), **claims_of_the_self_test(tests, free)}
    write(HERE / "red_snapper_paper.md", __file__, parts, claims | with_the_headboats_selectivity(free))


if __name__ == "__main__":
    remake()
