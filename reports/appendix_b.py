"""Remake the results and the figure of appendix_b.md: python reports/appendix_b.py"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from pages import HERE, Claims, markdown, write

import simest
from simest.reporting.drawing import BLACK, BLUE, VERMILION

SHARES = np.array([0.031, 0.237, 0.464, 0.237, 0.031])  # of the five female morphs
SIZES = 1 + 0.09 * np.arange(-2, 3)  # of each female morph, relative to the males
MALE_CV, AGE, REPLICATES = 0.1, 20, 200
PRECISE = {"data.trawl_index.cv": 0.05, "data.recruit_index.cv": 0.2}
CASES = {
    "One population, precise surveys": {"keep_recruitment": True, "set": PRECISE},
    "One population, noisy surveys": {"keep_recruitment": True},
    "New recruitments, noisy surveys": {},
}


def morph_model() -> simest.Model:
    """The female morphs together have the males' mean and variance of length at each age, before any fishing."""
    names = [f"female_{number}" for number in range(1, 6)]
    female_cv = np.sqrt((MALE_CV**2 + 1) / (SHARES @ SIZES**2) - 1)

    def by_morph(male: float, females: np.ndarray) -> dict:
        return {"value": male, "morphs": dict(zip(names, females.tolist(), strict=True))}

    cv = by_morph(MALE_CV, np.full(5, female_cv))
    growth = {"young_length": by_morph(22, 22 * SIZES), "old_length": by_morph(69, 69 * SIZES), "k": 0.15}
    females = {name: {"sex": "female", "log_share": np.log(share)} for name, share in zip(names, SHARES, strict=True)}
    unfitted = {"fleet": "census", "year": list(range(1971, 2002)), "time": 0.0, "use": 0, "sample_size": 1}
    cells = {"bins": [AGE - 1, AGE, AGE + 1], "sexes": "both", "value": np.ones((31, 6))}
    model = simest.read_model("groundfish").with_settings({
        "morphs": {"male": {"sex": "male"}, **females},
        "growth": {"kind": "von_bertalanffy", "young_age": 1, "old_age": 25, **growth, "young_cv": cv, "old_cv": cv},
        "lengths": {"first": 10, "last": 110, "step": 2},
        "surveys": {"census": {}},
        "data": {"sizes": {"kind": "mean_size_at_age", **unfitted, **cells}},
    })  # fmt: skip
    fitted = simest.fit(model, hessian=False).parameters
    return model.with_values(dict(zip(fitted["name"], fitted["value"], strict=True)))


def spawning_biomass(model: simest.Model, case: str, replicates: int) -> pd.DataFrame:
    """By year, over the fits to simulated data."""
    truth = {"model": model, "estimate": False, **CASES[case]}
    scenario = {
        "kind": "cross_test",
        "operating_models": {"truth": truth},
        "estimation_models": {"same": {"hessian": True}},
    }
    rows = simest.run(scenario, n=replicates, jobs=1).results.query("quantity == 'ssb'").dropna(subset="estimate")
    by_year = rows.assign(error=rows["estimate"] - rows["truth"], variance=rows["se"] ** 2).groupby("year")
    spread = {"actual_sd": by_year["error"].std(), "hessian_sd": np.sqrt(by_year["variance"].mean())}
    return by_year[["truth", "estimate"]].mean().assign(**spread, fits=by_year.size())


def length_at_age(model: simest.Model) -> pd.DataFrame:
    """In the population, by year and sex."""
    rows = simest.fit(model, estimate=False, hessian=False).fits.query(f"source == 'sizes' and bin == {AGE}")
    return rows.pivot(index="year", columns="sex", values="expected")


def draw(ssb: pd.DataFrame, lengths: pd.DataFrame) -> None:
    figure = Figure(figsize=(10.5, 3), layout="constrained")
    panels = {
        "Spawning biomass (t)": {"Truth": ssb["truth"], "Mean estimate": ssb["estimate"]},
        "Its standard deviation (t)": {"Among the fits": ssb["actual_sd"], "From the Hessian": ssb["hessian_sd"]},
        f"Mean length at age {AGE} (cm)": {"Males": lengths["male"], "Females": lengths["female"]},
    }
    for axes, (label, lines) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        for (name, series), colour, style in zip(lines.items(), (BLUE, VERMILION), ("-", "--"), strict=True):
            axes.plot(series.index.to_numpy(float), series, style, color=colour, label=name)
        axes.set(xlabel="Year", ylabel=label, ylim=(None if "length" in label else 0, None))
        axes.legend(frameon=False, labelcolor=BLACK)
    figure.savefig(HERE / "appendix_b.png", dpi=90)


def table(by_case: dict[str, pd.DataFrame]) -> str:
    rows = []
    for case, ssb in by_case.items():
        for each in ssb.iloc[::10].itertuples():
            error, ratio = each.estimate / each.truth - 1, each.hessian_sd / each.actual_sd
            error_text = f"{error:+.1%} ± {each.actual_sd / each.truth / each.fits**0.5:.1%}"
            ratio_text = f"{ratio:.2f} ± {ratio / (2 * each.fits) ** 0.5:.2f}"
            rows.append([case, f"{each.Index:.0f}", error_text, ratio_text, f"{each.fits} of {REPLICATES}"])
    return markdown(["Case", "Year", "Error of mean SSB", "Hessian sd over actual sd", "Fits that converged"], rows)


def claims(by_case: dict[str, pd.DataFrame], lengths: pd.DataFrame) -> Claims:
    """In the years of the table. A finding holds within three Monte Carlo standard errors."""
    errors, ratios = [], []  # for each case: how far the mean and the Hessian's sd are off, in Monte Carlo errors
    for ssb in (each.iloc[::10] for each in by_case.values()):
        errors.append((ssb["estimate"] - ssb["truth"]) / (ssb["actual_sd"] / np.sqrt(ssb["fits"])))
        ratios.append((1 - ssb["actual_sd"] / ssb["hessian_sd"]) * np.sqrt(2 * ssb["fits"]))
    precise, noisy, new = (
        max(error.abs().max(), ratio.abs().max()) < 3 for error, ratio in zip(errors, ratios, strict=True)
    )
    shrinks = lengths["female"].iloc[-1] < 0.99 * lengths["female"].iloc[0]
    return {
        "all three findings hold": precise and shrinks,
        "its last years are underestimated": not noisy and errors[1].iloc[-1] < -3,
        "gives more than the spread among the fits": ratios[1].iloc[-1] > 2,
        "both findings hold again": new,
        "their size at age cannot change": np.ptp(lengths["male"]) < 1e-6 * lengths["male"].max(),
    }


def remake() -> None:
    model = morph_model()
    by_case, lengths = {case: spawning_biomass(model, case, REPLICATES) for case in CASES}, length_at_age(model)
    draw(by_case[next(iter(CASES))], lengths)
    females, males = lengths["female"], lengths["male"]
    parts = [
        "## Results",
        "![Spawning biomass, its standard deviation, and length at age, in the first case](appendix_b.png)",
        f"At age {AGE}, the mean length of females falls from {females.max():.2f} to {females.min():.2f} cm. "
        f"That of males stays between {males.min():.2f} and {males.max():.2f} cm.",
        "After ± is the Monte Carlo standard error.",
        table(by_case),
    ]
    write(HERE / "appendix_b.md", __file__, parts, claims(by_case, lengths))


if __name__ == "__main__":
    remake()
