"""Remake the results of the study of the ICES rule: python reports/ices_rule.py [FOLDER]"""

import sys

import pandas as pd
from pages import HERE, Claims, markdown, write

import simest

NAMES = {"sam": "SAM", "shortcut": "Shortcut"}
FORMATS = {"mean_catch": ("mean catch", ",.0f"), "risk_3": ("risk 3", ".3f")}


def table(trials: pd.DataFrame) -> str:
    """The rows are pairs of settings, and a procedure's chosen pair is in bold."""
    columns = [(procedure, metric) for procedure in NAMES for metric in FORMATS]
    rows = []
    for (f, trigger), group in trials.groupby(["first_value", "second_value"]):
        found, cells = group.set_index(["procedure", "metric"]), []
        for column in columns:
            if column not in found.index:
                cells.append("")
                continue
            each, form = found.loc[column], FORMATS[column[1]][1]
            text = f"{each['value']:{form}} ± {each['mc_se']:{form}}"
            cells.append(f"**{text}**" if each["chosen"] else text)
        rows.append([f"{f:.2f}", f"{trigger:,.0f}", *cells])
    return markdown(["F", "Btrigger", *(f"{NAMES[name]}: {FORMATS[metric][0]}" for name, metric in columns)], rows)


def claims(result: simest.StudyResult) -> Claims:
    grid = result.search.query("stage == 'grid'").set_index(["procedure", "metric"]).sort_index()
    full, short = (grid.loc[name, "mean_catch"].query("chosen").iloc[0] for name in NAMES)
    risks = grid.loc["sam", "risk_3"].set_index(["first_value", "second_value"])["value"]
    return {
        "an F of 0.5, and SAM only 0.35": [round(each["first_value"], 2) for each in (short, full)] == [0.5, 0.35],
        "over twice the limit": risks[short["first_value"], short["second_value"]] > 0.1,
        "less than 5% of the catch": full["value"] > 0.95 * short["value"],
    }


def remake(out: str | None = None) -> None:
    result = simest.run(HERE / "ices_rule" / "study.toml", out, report=False)
    search, info = result.search, result.info
    parts = [
        "## Results",
        "The search, on 40 replicates. Each procedure's chosen pair is in bold, and ± is the Monte Carlo error.",
        table(search[search["stage"] == "grid"]),
        f"The chosen pairs, on {info['replicates']} fresh replicates. "
        f"{info['failed_fits']} of their {info['fits']:,} fits failed.",
        table(search[search["stage"] == "confirmation"]),
    ]
    write(HERE / "ices_rule.md", __file__, parts, claims(result))


if __name__ == "__main__":
    remake(*sys.argv[1:])
