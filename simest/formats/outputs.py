"""Writing results: whole or not at all, and with users' text kept as text."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simest.errors import InputError

RESULTS_VERSION = 1
_FORMULA = r"^(?=[=+\-@\t\r'])"


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Write to the path that this yields. It takes the place of `path` only when complete."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(path)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror or error}", path) from None
    finally:
        if partial.parent.is_dir():
            partial.unlink(missing_ok=True)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front, which `read_csv` takes off."""
    guarded = {name: table[name].str.replace(_FORMULA, "'", regex=True) for name in _text_columns(table)}
    with atomically(path) as partial:
        table.assign(**guarded).to_csv(partial, index=False, lineterminator="\n", encoding="utf-8")


def read_csv(path: Path) -> pd.DataFrame:
    names = dict.fromkeys(
        ("operating_model", "procedure", "baseline", "source", "fleet", "morph", "operating", "estimation"), str
    )
    try:
        table = pd.read_csv(path, keep_default_na=False, na_values=[""], dtype=names)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {error}", path) from None
    table = table.assign(**{name: table[name].str.removeprefix("'") for name in _text_columns(table)})
    return table.astype({"year": "Int64"}) if "year" in table else table


def write_json(content: Mapping[str, Any], path: Path) -> None:
    with atomically(path) as partial:
        partial.write_text(json.dumps(plain(content), indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read as simest's results: {error}", path) from None
    version = content.get("format_version") if isinstance(content, dict) else None
    if version not in range(1, RESULTS_VERSION + 1):
        raise InputError(f"has format version {version}, but this simest reads 1 to {RESULTS_VERSION}", path)
    return content


def plain(value: Any) -> Any:
    """As JSON can hold it. A number that is not finite becomes null, and a part's class becomes its kind."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, type):
        return getattr(value, "kind", "") or value.__name__
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _text_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table if pd.api.types.infer_dtype(table[name]) == "string"]
