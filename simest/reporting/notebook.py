"""How a result shows itself in a notebook."""

import inspect
from functools import cached_property

from simest.reporting.page import contents_of, templates, title_of
from simest.reporting.sentences import findings
from simest.studies.results import DemoResult, Result

_MOST_PANELS = 3


def cell_of(result: Result) -> str:
    """A result as HTML for a notebook: its findings, a few panels of the main figure, and the names of its tables."""
    contents = contents_of(result.closed_loop if isinstance(result, DemoResult) else result)
    if gallery := max(contents.figures, key=lambda figure: figure.is_main, default=None):
        gallery.panels = gallery.keep_first(_MOST_PANELS, gallery.panels, "panels")
    tables = [name for name, _ in inspect.getmembers(type(result), lambda each: isinstance(each, cached_property))]
    shown = {"title": title_of(result, contents), "sentences": findings(result), "gallery": gallery}
    return templates().get_template("notebook.html").render(**shown, attributes=[*tables, "info", "folder"])
