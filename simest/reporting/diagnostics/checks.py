"""The words for each of the checks that are calibrated by simulation."""

from typing import NamedTuple


class Check(NamedTuple):
    title: str
    label: str  # of its statistic, on an axis
    finding: str  # with the `value` of a statistic, and the source that it is `of`
    needs: str  # what a model must have for the check to be made
    ideal: float = 0.0
    side: int = 0  # 1 if only a high value is a bad sign, and -1 if only a low one


CHECKS = {
    "retrospective": Check(
        title="Retrospective",
        label="Mohn's rho of SSB",
        finding="Mohn's rho of SSB is {value:+z.3f}",
        needs="a peel or more",
    ),
    "hindcast": Check(
        title="Hindcast",
        label="Mean absolute scaled error",
        finding="MASE is {value:.2f} for {of}",
        needs="a peel or more, and samples both before and within the years peeled",
        side=1,
    ),
    "runs": Check(
        title="Runs of residuals",
        label="Runs (standard deviations from chance)",
        finding="the runs score is {value:+.2f} for {of}",
        needs="a source that was sampled in several years",
        side=-1,
    ),
    "spread": Check(
        title="Size of residuals",
        label="Root mean square residual",
        finding="the root mean square residual is {value:.2f} for {of}",
        needs="a source other than the catches",
        ideal=1.0,
    ),
    "leave_one_out": Check(
        title="Leaving out a source",
        label="Change in final SSB (%)",
        finding="final SSB moves by {value:+z.1%} without {of}",
        needs="two sources other than the catches",
    ),
    "production": Check(
        title="Production form",
        label="Change in final SSB (%)",
        finding="final SSB moves by {value:+z.1%}",
        needs="a final SSB above 0",
    ),
}
