"""How a result shows itself in a notebook."""

import inspect
from functools import cached_property

from simest.reporting.closed_loop.mixed_fishery import has_several_stocks
from simest.reporting.page import contents_of, templates, title_of
from simest.reporting.sentences import findings
from simest.studies.results import DemoResult, Result

_MOST_PANELS = 3


def cell_of(result: Result) -> str:
    """A result as HTML for a notebook: its findings, a few panels of the main figure, and the names of its tables."""
    drawn = result.of_stock(next(iter(result.info["stocks"]))) if has_several_stocks(result) else result
    contents = contents_of(drawn.closed_loop if isinstance(drawn, DemoResult) else drawn)
    if gallery := max(contents.figures, key=lambda figure: figure.is_main, default=None):
        gallery.panels = gallery.keep_first(_MOST_PANELS, gallery.panels, "panels")
    tables = [name for name, _ in inspect.getmembers(type(result), lambda each: isinstance(each, cached_property))]
    shown = {"title": title_of(result, contents), "sentences": findings(result), "gallery": gallery}
    return templates().get_template("notebook.html").render(**shown, attributes=[*tables, "info", "folder"])
