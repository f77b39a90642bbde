"""The explorer as one file, which holds its numbers, its scripts and the chart library."""

import base64
import gzip
import json
from collections.abc import Mapping
from functools import cache
from importlib.metadata import distribution
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup

from simest.formats.outputs import atomically, plain
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.closed_loop.replicates import Replicates
from simest.reporting.explorer.arrays import Arrays
from simest.reporting.explorer.outline import notices, outline
from simest.reporting.explorer.plan import plan_for

_SCRIPTS = (
    "wording", "data", "statistics", "state", "charts", "table", "comparisons", "years", "views", "controls", "saving",
    "main",
)  # fmt: skip
_LIBRARY = "plotly/package_data/plotly.min.js"


def write_explorer(loop: ReportedLoop, path: Path) -> None:
    """Write the explorer of a closed loop that has results."""
    arrays = Arrays(plan_for(loop))
    arrays.fill(Replicates(loop))
    write_arrays(arrays, path)


def write_arrays(arrays: Arrays, path: Path) -> None:
    plan, loop = arrays.plan, arrays.loop
    notice, library = _library()
    page = jinja2.Template(_asset("explorer.html"), autoescape=True, undefined=jinja2.StrictUndefined).render(
        title=f"Explore the closed loop on {loop.stocks}",
        description=loop.info["description"],
        size=loop.size,
        notices=notices(plan),
        style=Markup(_text_of("templates/tables.css") + _asset("explorer.css")),
        library_notice=Markup(notice),
        library=library,
        data=_as_text(_packed(outline(plan, arrays.named["futures"]), arrays.shortened())),
        script=Markup("\n".join(_asset(f"{name}.js") for name in _SCRIPTS)),
    )
    with atomically(path) as partial:
        partial.write_text(page, encoding="utf-8")


def _asset(name: str) -> str:
    return _text_of(f"explorer/assets/{name}")


def _text_of(name: str) -> str:
    return files("simest.reporting").joinpath(*name.split("/")).read_text(encoding="utf-8")


@cache
def _library() -> tuple[str, str]:
    """plotly.js from the package `plotly`: its notice of copyright, and the whole of it as compressed text."""
    source = Path(str(distribution("plotly").locate_file(_LIBRARY))).read_bytes()
    return source[: source.index(b"*/") + 2].decode(), _as_text(source)


def _packed(about: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> bytes:
    """A line of JSON, and then each array that it lists.

    An array is laid out with the first bytes of all its numbers first, then their second, and so on, since that
    compresses better. Users' names travel in here too, and so never stand in a script.
    """
    listed = [{"name": name, "type": array.dtype.name, "shape": array.shape} for name, array in arrays.items()]
    little_endian = (array.astype(array.dtype.newbyteorder("<")).ravel() for array in arrays.values())
    planes = (array.view(np.uint8).reshape(-1, array.itemsize).T.tobytes() for array in little_endian)
    return b"".join([json.dumps(plain({**about, "arrays": listed})).encode(), b"\n", *planes])


def _as_text(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, compresslevel=4, mtime=0)).decode()
