"""Writing results: whole or not at all, and with users' text kept as text."""

import csv
import json
import math
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock
import numpy as np
import pandas as pd

from simest.errors import InputError
from simest.formats.text import readable

RESULTS_VERSION = 1
LOCK = ".lock"

# In some countries a spreadsheet splits on semicolons, and heeds no quotation marks. So a cell can start within text.
_CELL_START = r"(?:^|(?<=[;\t\r\n]))"
_FORMULA = r"""(?=[ "]*[=+\-@\t\r'])"""
_UNGUARDED = re.compile(_CELL_START + _FORMULA)
_GUARDED = re.compile(_CELL_START + "'" + _FORMULA)
_NAME_COLUMNS = "operating_model procedure baseline source stock fleet morph case of operating estimation model stream"


class UnwritableError(InputError):
    """A result cannot be stored. It says nothing against the computation that gave it."""


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Write to the path that this yields. It takes the place of `path` only when complete."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(path)
    except OSError as error:
        raise unwritable(error, path) from None
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keeps other runs from writing the folder. The system frees the lock when its process ends, however it ends."""
    lock = filelock.FileLock(folder / LOCK)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError("another run is writing here; wait for it to end, or choose another folder", folder) from None
    except OSError as error:
        raise unwritable(error, folder) from None
    try:
        yield
    finally:
        lock.release()


def remove(*paths: Path) -> None:
    for path in paths:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise unwritable(error, path) from None


def unwritable(error: OSError | ValueError, path: Path) -> InputError:
    return UnwritableError(f"cannot be written: {getattr(error, 'strerror', None) or error}", path)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front, which `read_csv` takes off."""
    guarded = {name: _replaced(table[name], _UNGUARDED, "'") for name in _text_columns(table)}
    bare_return = any(column.str.contains("\r", regex=False).any() for column in guarded.values())
    quoting = csv.QUOTE_NONNUMERIC if bare_return else csv.QUOTE_MINIMAL  # which would let it end the row
    with atomically(path) as partial:
        table.assign(**guarded).to_csv(partial, index=False, lineterminator="\n", encoding="utf-8", quoting=quoting)


def read_csv(path: Path) -> pd.DataFrame:
    """A table as `write_csv` was given it. A name stays text, even one such as `NA` or `1e5`."""
    names = dict.fromkeys(_NAME_COLUMNS.split(), str)
    try:
        table = pd.read_csv(path, keep_default_na=False, na_values=[""], dtype=names)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {error}", path) from None
    table = table.assign(**{name: _replaced(table[name], _GUARDED, "") for name in _text_columns(table)})
    return table.astype({"year": "Int64"}) if "year" in table else table


def write_json(content: Mapping[str, Any], path: Path) -> None:
    """Flushed to the disk, since a folder whose JSON is lost in a power cut is no longer known as simest's."""
    with atomically(path) as partial, partial.open("w", encoding="utf-8") as file:
        file.write(json.dumps(plain(content), indent=2, ensure_ascii=False) + "\n")
        file.flush()
        os.fsync(file.fileno())


def read_json(path: Path) -> dict[str, Any]:
    """Refuses results of a later format than this simest writes."""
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
    return value if value is None or isinstance(value, int | float) else readable(str(value))


def _replaced(column: pd.Series, pattern: re.Pattern[str], replacement: str) -> pd.Series:
    changes = {text: new for text in column.dropna().unique() if (new := pattern.sub(replacement, text)) != text}
    return column.replace(changes) if changes else column


def _text_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table if pd.api.types.infer_dtype(table[name]) == "string"]
