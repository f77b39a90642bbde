"""From the arguments of a function in `simest.plot` to the one panel that they mean."""

from typing import TypeVar

from matplotlib.axes import Axes

from simest.errors import InputError, suggestion
from simest.reporting.blocks import Gallery
from simest.reporting.canvas import on_axes
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.study import ReportedStudy, is_closed_loop
from simest.studies.results import DiagnosisResult, FitResult, McmcResult, Result, StudyResult

Kind = TypeVar("Kind", bound=Result)

_MADE_BY = {
    FitResult: "`fit`",
    StudyResult: "`selftest`, `bootstrap` or `run`",
    DiagnosisResult: "`diagnose`",
    McmcResult: "`mcmc`",
}


def draw(axes: Axes | None, *galleries: Gallery, label: str | None = None, **choices: str | None) -> Axes:
    """Draw the first panel that matches every choice that was made."""
    panels = [(gallery, panel) for gallery in galleries for panel in gallery.panels]
    if not panels:
        raise InputError("these results have nothing to draw in this figure")
    for key, wanted in choices.items():
        offered = {panel.choices[key] for _, panel in panels if key in panel.choices}
        if wanted is not None and wanted not in offered:
            raise InputError(
                f"these results have no such figure for '{wanted}'; {suggestion(str(wanted), offered)}", place=key
            )
        panels = [(gallery, panel) for gallery, panel in panels if wanted in (None, panel.choices.get(key))]
    gallery, panel = panels[0]
    return on_axes(panel, gallery.key, axes, label)


def as_kind(result: object, kind: type[Kind]) -> Kind:
    if not isinstance(result, kind):
        raise InputError(f"this figure needs the result of {_MADE_BY[kind]}, and was given {repr(result)[:200]}")
    return result


def as_cross_test(result: StudyResult, operating_model: str | None = None) -> ReportedStudy:
    if is_closed_loop(as_kind(result, StudyResult)):
        raise InputError("this figure needs a self-test, a bootstrap or a cross-test, and was given a closed loop")
    _check_group(ReportedStudy(result), operating_model)
    return ReportedStudy(result, only=operating_model)


def as_loop(result: StudyResult, operating_model: str | None = None) -> tuple[ReportedLoop, str]:
    """A closed loop, and the group that is meant: by default, the first that its report shows."""
    if not is_closed_loop(as_kind(result, StudyResult)):
        raise InputError(f"this figure needs a closed loop, and was given {result!r}")
    _check_group(loop := ReportedLoop(result), operating_model)
    return loop, operating_model or loop.groups[0]


def _check_group(study: ReportedStudy, operating_model: str | None) -> None:
    if operating_model not in (None, *study.groups):
        hint = suggestion(str(operating_model), study.groups)
        raise InputError(f"there is none of that name; {hint}", place="operating_model")
