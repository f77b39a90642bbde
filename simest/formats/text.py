"""The one place where input files are found and decoded."""

import codecs
import math
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simest.errors import InputError, suggestion

LARGEST_FILE = 200_000_000  # bytes
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE | re.ASCII)


def find_file(folder: Path, name: str) -> Path | None:
    """A file by its path from a folder, in any letter case and with either kind of slash."""
    path = folder / name.replace("\\", "/")
    try:
        if path.is_file():
            return path
        return next((each for each in sorted(path.parent.iterdir()) if each.name.lower() == path.name.lower()), None)
    except (OSError, ValueError):
        return None


def require_file(folder: Path, name: str, named_in: Path | None, place: str | None) -> Path:
    if path := find_file(folder, name):
        return path
    others = [each.name for each in folder.iterdir() if each.is_file()]
    raise InputError(f"there is no file '{name}' in {folder}; {suggestion(name, others)}", named_in, place)


def read_text(path: Path) -> str:
    """With newlines as line ends, from UTF-8, UTF-16, UTF-32 or a legacy code page."""
    try:
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(f"larger than the limit of {LARGEST_FILE // 10**6} MB", path)
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError("this is a workbook or an archive, not text; save it as CSV or unpack it", path)
    try:
        text = _decode(raw)
    except UnicodeDecodeError as error:
        raise InputError(f"is not valid {error.encoding} text; save it as UTF-8", path, f"byte {error.start}") from None
    return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a\x00")


def read_toml(path: Path, version: int) -> dict[str, Any]:
    text = read_text(path)
    try:
        settings = tomllib.loads(text)
        _check_integers(settings, "")
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}", path) from None
    return without_version(settings, version, path)


def without_version(settings: Mapping[str, Any], version: int, path: Path | None = None) -> dict[str, Any]:
    """Checks and removes `format_version`, which is 1 where it is left out."""
    found = settings.get("format_version", 1)
    if type(found) is not int or found < 1:
        raise InputError(f"expected a whole number from 1, found {found!r}", path, "format_version")
    if found > version:
        raise InputError(f"is {found}, but this simest reads up to {version}; upgrade simest", path, "format_version")
    return {key: value for key, value in settings.items() if key != "format_version"}


def _check_integers(raw: Any, key: str) -> None:
    """TOML's integers have 64 bits, but its Python reader takes any."""
    if isinstance(raw, int) and abs(raw) >= 2**63:
        raise ValueError(f"the whole number in `{key}` is too large")
    for name, item in raw.items() if isinstance(raw, dict) else ():
        _check_integers(item, f"{key}.{name}" if key else name)
    for item in raw if isinstance(raw, list) else ():
        _check_integers(item, key)


def parse_number(text: str) -> float | None:
    """A finite number, also with a Fortran exponent or a typeset minus sign; otherwise None."""
    text = text.replace("\N{MINUS SIGN}", "-")
    number = float(text.lower().replace("d", "e")) if _NUMBER.fullmatch(text) else math.nan
    return number if math.isfinite(number) else None


def _decode(raw: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return raw.decode(encoding)
    if raw[:200].count(0) > len(raw[:200]) // 4:  # UTF-16 without a mark
        return raw.decode("utf-16-be" if raw[:200:2].count(0) > raw[1:200:2].count(0) else "utf-16-le")
    for encoding in ("utf-8", "cp1252"):
        try:
            return raw.decode(encoding)
        except UnicodeDecodeError:
            continue
    from charset_normalizer import from_bytes  # slow to import, and rarely needed

    guess = from_bytes(raw).best()
    return raw.decode(guess.encoding if guess else "latin-1")
