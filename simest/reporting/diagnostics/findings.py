"""A plain verdict on each check of a fit."""

import pandas as pd

from simest.reporting.diagnostics.checks import CHECKS
from simest.reporting.wording import counted, known, listed, number, percent
from simest.studies.results import DiagnosisResult

_ALARM_AT = 0.05
_SAME_OPTIMUM = 1e-3
_HIGH_CORRELATION = 0.95
_NOTABLE_RISE = 1.92  # in a part of the objective: half of χ² at 95%, with one degree of freedom


def findings(result: DiagnosisResult) -> list[str]:
    return [
        result.info["verdict"] + _better_optimum(result),
        _overall(result),
        jitters(result),
        *(check(result, name) for name in CHECKS),
        profiles(result),
        *fixed_profiles(result),
        parameters(result),
        one_step_ahead(result),
        _weights(result),
        bias_ramp(result),
    ]


def _overall(result: DiagnosisResult) -> str:
    if not (tested := sum(map(known, result.p_values.values()))):
        return "No check has a p-value, which needs 19 fits to simulated data or more."
    alarms = [CHECKS[name].title.lower() for name, p in result.p_values.items() if p <= _ALARM_AT]
    outcome = f"these speak against the model: {listed(alarms)}" if alarms else "none speaks against the model"
    fits, data_sets = result.info["calibrating_fits"], result.info["replicates"]
    return (
        f"Of {counted(tested, 'calibrated check')}, {outcome}. "
        f"The p-values rest on {fits} converged fits to {data_sets} simulated data sets."
    )


def check(result: DiagnosisResult, name: str) -> str:
    """The verdict on one diagnostic, which speaks of the most unusual of its statistics."""
    words, p = CHECKS[name], result.p_values[name]
    rows = result.tables["statistics"].query("check == @name")
    if rows.empty:
        return f"{words.title}: not made.{_failures(result, name) or f' It needs {words.needs}.'}"
    departure = rows["value"] - words.ideal
    badness = words.side * departure if words.side else departure.abs()
    worst = rows.assign(badness=badness).sort_values(["p_value", "badness"], ascending=[True, False]).iloc[0]
    text = f"{words.title}: {words.finding.format(**worst)}"
    if name == "retrospective":
        text += f" over {counted(_refits(result, name)['converged'].sum(), 'peel')}"
    if known(p):
        if len(rows) > 1:
            text += f", the most unusual of {len(rows)}"
        text += f". That is {'more than' if p <= _ALARM_AT else 'within what'} chance would give (p = {p:#.2g})"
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
    """A sentence on data conflict: the components of the first whole profile that are far above their minimum."""
    whole = _refits(result, "profile").query("converged")["case"]
    if whole.empty:
        return f"Profiles: none is whole.{_failures(result, 'profile')}"
    name = whole.iloc[0]
    terms = rises(result.tables["profiles"], name)
    estimate, parts = terms["total"].idxmin(), terms.drop(columns="total")
    preferred = parts.loc[:, parts.loc[estimate] > _NOTABLE_RISE].idxmin()
    pulling = {"higher": preferred.index[preferred > estimate], "lower": preferred.index[preferred < estimate]}
    clauses = [f"{listed(sources)} would rather have it {way}" for way, sources in pulling.items() if len(sources)]
    text = "; ".join(clauses) or "no part of the objective is far from its own best value"
    return f"Profile of {name}: {text}.{_failures(result, 'profile')}"


def fixed_profiles(result: DiagnosisResult) -> list[str]:
    """A sentence for each fixed parameter that was profiled, which has no interval by the delta method."""
    alone = result.tables["intervals"].groupby("quantity", sort=False).filter(lambda rows: len(rows) == 1)
    sentences = []
    for row in alone.query("method == 'profile'").itertuples():
        lower, upper = (number(end) if known(end) else "beyond the profile" for end in (row.lower, row.upper))
        sentences.append(
            f"{row.quantity} is fixed. The objective is lowest at {number(row.estimate)}, with a 95% interval from "
            f"{lower} to {upper}."
        )
    return sentences


def rises(profiles: pd.DataFrame, name: str) -> pd.DataFrame:
    """The rise of each component of the objective above its own minimum, with a row for each profiled value."""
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


def _weights(result: DiagnosisResult) -> str:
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
    """A sentence on any lower objective that a jittered start or a profile found."""
    jittered = _refits(result, "jitter").query("converged")["objective"]
    profiled = result.tables["profiles"].query("component == 'total'")["objective"]
    for finder, found in (("a jittered start", jittered), ("a profile", profiled)):
        if (gain := result.info["objective"] - found.min()) > _SAME_OPTIMUM:
            return f" But {finder} found an objective lower by {number(gain)}, so the fit is not the best."
    return ""


def _refits(result: DiagnosisResult, name: str) -> pd.DataFrame:
    return result.tables["refits"].query("check == @name")


def _failures(result: DiagnosisResult, name: str) -> str:
    """A sentence to follow a check's verdict, if any of its fits failed."""
    rows = _refits(result, name)
    if (failed := rows[~rows["converged"]]).empty:
        return ""
    cause = failed["message"].iloc[0].rstrip(".")
    return f" {len(failed)} of {counted(len(rows), 'fit')} failed ({listed(failed['case'].tolist())}): {cause}."
