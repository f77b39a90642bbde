"""A plain verdict on each check of a fit."""

import pandas as pd

from simest.reporting.wording import counted, known, listed, number, percent
from simest.studies.results import DiagnosisResult

CHECKS = {
    "retrospective": "Retrospective",
    "hindcast": "Hindcast",
    "runs": "Runs of residuals",
    "spread": "Size of residuals",
    "leave_one_out": "Leaving out a source",
    "production": "Production form",
}
ALARM_AT = 0.05

_SAME_OPTIMUM, _HIGH_CORRELATION, _NOTABLE = 1e-3, 0.95, 1.92  # the last is a rise in a part of the objective
_STATISTICS = {
    "retrospective": "Mohn's rho of SSB is {value:+z.3f}",
    "hindcast": "MASE is {value:.2f} for {of}",
    "runs": "the runs score is {value:+.2f} for {of}",
    "spread": "the root mean square residual is {value:.2f} for {of}",
    "leave_one_out": "final SSB moves by {value:+z.1%} without {of}",
    "production": "final SSB moves by {value:+z.1%}",
}
_NEEDS = {
    "retrospective": "a peel or more",
    "hindcast": "a peel or more, and samples both before and within the years peeled",
    "runs": "a source that was sampled in several years",
    "spread": "a source other than the catches",
    "leave_one_out": "two sources other than the catches",
    "production": "a final SSB above 0",
}


def findings(result: DiagnosisResult) -> list[str]:
    info, alarms = result.info, [CHECKS[check].lower() for check, p in result.p_values.items() if p <= ALARM_AT]
    tested = sum(map(known, result.p_values.values()))
    overall = f"Of {counted(tested, 'calibrated check')}, " + (
        f"these speak against the model: {listed(alarms)}." if alarms else "none speaks against the model."
    )
    basis = (
        f" The p-values rest on {info['calibrating_fits']} converged fits to {info['replicates']} simulated data sets."
    )
    opening = overall + basis if tested else "No check has a p-value, which needs 19 fits to simulated data or more."
    verdicts = [jitters(result), *(check(result, name) for name in CHECKS), profiles(result), parameters(result)]
    verdicts += [one_step_ahead(result), weights(result), bias_ramp(result)]
    return [info["verdict"] + _better_optimum(result), opening, *verdicts]


def check(result: DiagnosisResult, name: str) -> str:
    """It speaks of the most unusual of the check's statistics."""
    rows, p = result.tables["statistics"].query("check == @name"), result.p_values[name]
    if rows.empty:
        return f"{CHECKS[name]}: not made.{_failures(result, name) or f' It needs {_NEEDS[name]}.'}"
    value = rows["value"]
    size = -value if name == "runs" else value if name == "hindcast" else (value - (name == "spread")).abs()
    worst = rows.assign(size=-size).sort_values(["p_value", "size"]).iloc[0]
    text = f"{CHECKS[name]}: {_STATISTICS[name].format(**worst)}"
    if name == "retrospective":
        text += f" over {counted(_refits(result, name)['converged'].sum(), 'peel')}"
    text += f", the most unusual of {len(rows)}" * (len(rows) > 1 and known(p))
    if known(p):
        text += f". That is {'more than' if p <= ALARM_AT else 'within what'} chance would give (p = {p:.2f})"
    return f"{text}.{_failures(result, name)}"


def jitters(result: DiagnosisResult) -> str:
    rows = _refits(result, "jitter")
    if rows.empty:
        return "Jittered starts: none was tried."
    change = rows.loc[rows["converged"], "objective"] - result.info["objective"]
    text = f"Jittered starts: {(change.abs() <= _SAME_OPTIMUM).sum()} of {len(rows)} reach the same optimum"
    if better := (change < -_SAME_OPTIMUM).sum():
        return f"{text}, and {better} a better one, by up to {number(-change.min())}. The fit is not the best."
    return f"{text}, and none a better one.{_failures(result, 'jitter')}"


def profiles(result: DiagnosisResult) -> str:
    """Sources conflict where each, at the other's best value, would be well above its own."""
    table, whole = result.tables["profiles"], _refits(result, "profile").query("converged")["case"]
    if whole.empty:
        return f"Profiles: none is whole.{_failures(result, 'profile')}"
    name = whole.iloc[0]
    terms = rises(table, name)
    at_the_fit = terms.drop(columns="total").loc[terms["total"].idxmin()]
    pulls = {
        source: terms[source].idxmin() > terms["total"].idxmin() for source in at_the_fit.index[at_the_fit > _NOTABLE]
    }
    higher, lower = ([source for source, up in pulls.items() if up == side] for side in (True, False))
    clauses = [
        f"{listed(sources)} would rather have it {way}"
        for sources, way in ((higher, "higher"), (lower, "lower"))
        if sources
    ]
    text = "; ".join(clauses) or "no part of the objective is far from its own best value"
    return f"Profile of {name}: {text}.{_failures(result, 'profile')}"


def rises(profiles: pd.DataFrame, name: str) -> pd.DataFrame:
    """(value, component): how far each is above its own lowest."""
    terms = profiles[profiles["quantity"] == name].pivot_table("objective", "value", "component", sort=False)
    return terms - terms.min()


def parameters(result: DiagnosisResult) -> str:
    table = result.tables["parameters"]
    close = table[table["correlation"].abs() > _HIGH_CORRELATION]
    pairs = dict.fromkeys(
        " with ".join(sorted(pair)) for pair in zip(close["name"], close["correlated_with"], strict=True)
    )
    vague = table.loc[table["se"] > table["upper"] - table["lower"], "name"]
    troubles = {
        "On a bound": table.loc[table["on_bound"], "name"].tolist(),
        "Not determined by the data": [*result.info["not_identified"], *vague],
        f"Correlated above {_HIGH_CORRELATION}": list(pairs),
    }
    clauses = [f"{trouble}: {listed(names)}." for trouble, names in troubles.items() if names]
    return " ".join(["Parameters.", *clauses]) if clauses else "Parameters: none is on a bound or poorly determined."


def one_step_ahead(result: DiagnosisResult) -> str:
    residuals = result.tables["residuals"]["one_step_ahead"].dropna()
    if residuals.empty:
        return "One-step-ahead residuals: there are none."
    outside = percent(float((residuals.abs() > 1.96).mean()))
    return f"One-step-ahead residuals: {outside} of {len(residuals):,} lie beyond ±1.96, where about 5% should."


def weights(result: DiagnosisResult) -> str:
    rows = result.tables["weights"].query("method == 'francis'")
    if rows.empty:
        return "Weights: there is no multinomial composition to reweight."
    usable = rows["first_round"].notna()
    factors = [f"{number(row.settled)} for {row.source}" for row in rows.dropna().itertuples()]
    clauses = {
        "sample sizes would be multiplied by": factors,
        "the reweighted fit failed for": rows.loc[usable & rows["settled"].isna(), "source"].tolist(),
        "there are too few years of": rows.loc[~usable, "source"].tolist(),
    }
    text = "; ".join(f"{clause} {listed(items)}" for clause, items in clauses.items() if items)
    return f"Weights: by the Francis method, {text}."


def bias_ramp(result: DiagnosisResult) -> str:
    if not (ramp := result.info["suggested_bias_ramp"]):
        return "Bias ramp: there are too few corrected deviations with standard errors to suggest one."
    years = ", ".join(f"{year:.1f}" for year in ramp["years"])
    return f"Bias ramp: the standard errors suggest the years {years}, and a maximum of {ramp['maximum']:.2f}."


def _better_optimum(result: DiagnosisResult) -> str:
    """A jittered start may find one, and so may a profile on its way."""
    jittered = _refits(result, "jitter").query("converged")["objective"]
    profiled = result.tables["profiles"].query("component == 'total'")["objective"]
    for finder, found in (("a jittered start", jittered), ("a profile", profiled)):
        if (gain := result.info["objective"] - found.min()) > _SAME_OPTIMUM:
            return f" But {finder} found an objective lower by {number(gain)}, so the fit is not the best."
    return ""


def _refits(result: DiagnosisResult, name: str) -> pd.DataFrame:
    return result.tables["refits"].query("check == @name")


def _failures(result: DiagnosisResult, name: str) -> str:
    rows = _refits(result, name)
    if (failed := rows[~rows["converged"]]).empty:
        return ""
    cause = failed["message"].iloc[0].rstrip(".")
    return f" {len(failed)} of {counted(len(rows), 'fit')} failed ({listed(failed['case'].tolist())}): {cause}."
