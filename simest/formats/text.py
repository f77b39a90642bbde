"""The one place where input files are found and decoded."""

import codecs
import itertools
import json
import math
import os
import re
import tomllib
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from simest.errors import InputError, suggestion
from simest.formats.inputs import note_input
from simest.formats.remedies import path_remedy, shown, toml_remedy

LARGEST_FILE, _LARGEST_TOML = 200_000_000, 20_000_000  # bytes
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258, 874, 932, 936, 949, 950)]
_OLDER_CODE_PAGES = ["cp850", "cp437", "cp852", "cp866", "mac_roman"]
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}")  # no western word has three accents in a row
_STRAY = re.compile("[\udc80-\udcff]")  # a byte that is not UTF-8, as "surrogateescape" keeps it
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")  # how zip (and so .xlsx), .xls and gzip begin
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE | re.ASCII)
exists, is_folder, _is_file = os.path.exists, os.path.isdir, os.path.isfile  # unlike a Path's, these never raise


def find_path(folder: Path, name: str, is_wanted: Callable[[Path], bool] = exists) -> Path | None:
    """A file or folder by its path from a folder, in any letter case and with either kind of slash."""
    steps = _with_slashes(name).parts
    for position, step in enumerate(steps, start=1):
        suits = is_wanted if position == len(steps) else is_folder
        alike = (each for each in _entries(folder) if _folded(each.name) == _folded(step))
        if not (found := next(filter(suits, itertools.chain([folder / step], alike)), None)):
            return None
        folder = found
    return folder if is_wanted(folder) else None


def find_file(folder: Path, name: str) -> Path | None:
    return find_path(folder, name, _is_file)


def has_folder(name: str) -> bool:
    """Whether a path leads to another folder."""
    return _with_slashes(name).parent != Path()


def _with_slashes(name: str) -> Path:
    return Path(name.replace("\\", "/"))


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except (OSError, ValueError):
        return []


def find_first(folder: Path, names: Iterable[str]) -> Path | None:
    """The first of these files that is there."""
    return next((path for name in names if (path := find_file(folder, name))), None)


def require_file(folder: Path, name: str, named_in: Path | None, place: str | None) -> Path:
    if path := find_file(folder, name):
        return path
    inner = _with_slashes(name).parent
    nearest = find_path(folder, str(inner), is_folder)
    files = [each.name for each in _entries(nearest or folder) if _is_file(each)]
    others = [(inner / each).as_posix() for each in files] if nearest else files
    remedy = path_remedy(name) or f"; {suggestion(name, others)}"
    raise InputError(f"there is no file '{shown(name)}' in {folder}{remedy}", named_in, place)


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in (".xlsx", ".xlsm")


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size <= LARGEST_FILE:
            note_input(path)
            return path.read_bytes()
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    raise InputError(f"larger than the limit of {LARGEST_FILE // 10**6} MB", path)


def unreadable(path: Path, error: OSError | ValueError) -> InputError:
    """`error` is what the system said of the path."""
    cause = error.strerror if isinstance(error, OSError) else error
    return InputError(f"cannot be read: {cause}{path_remedy(str(path))}", shown(path))


def read_text(path: Path, names: Collection[str] = ()) -> str:
    """With newlines as line ends, from UTF-8, UTF-16, UTF-32 or a code page.

    Nothing in a file marks its code page. `names` are words that it is likely to hold, and so tell one from another.
    """
    raw = read_bytes(path)
    if raw.startswith(_ARCHIVES):
        raise InputError("this is a workbook or an archive, not text; unpack it, or save a table as CSV or .xlsx", path)
    try:
        text = _decode(raw, names)
    except UnicodeDecodeError as error:
        raise InputError(f"is not valid {error.encoding} text; save it as UTF-8", path, f"byte {error.start}") from None
    return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a\x00")  # some programs end with Ctrl-Z


def could_be_toml(path: Path) -> bool:
    """Under another name, TOML begins with a key or a table, as no table of data and no ADMB file does."""
    if path.suffix.lower() == ".toml":
        return True
    statements = (line.partition("#")[0].strip() for line in read_text(path).split("\n"))
    first = next(filter(None, statements), "")
    return "=" in first or first.startswith("[")


def read_toml(path: Path, version: int) -> dict[str, Any]:
    if len(text := read_text(path)) > _LARGEST_TOML:
        raise InputError(f"larger than the limit of {_LARGEST_TOML // 10**6} MB for TOML; put the data in tables", path)
    try:
        settings = tomllib.loads(text)
        _check_integers(settings, "")
    except (ValueError, RecursionError) as error:
        if not could_be_toml(path):
            raise InputError("is not a TOML file, as a scenario or a native model is", path) from None
        raise InputError(f"not valid TOML: {error}{toml_remedy(text, str(error))}", path) from None
    return without_version(settings, version, path)


def read_json_object(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(read_text(path), parse_int=lambda text: float(text) if len(text) > 15 else int(text))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}", path) from None
    if not isinstance(content, dict):
        raise InputError("expected a JSON object, with named entries", path)
    return content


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
    if isinstance(raw, dict):
        for name, item in raw.items():
            _check_integers(item, f"{key}.{name}" if key else name)
    elif isinstance(raw, list):
        for item in raw:
            _check_integers(item, key)


def parse_number(text: str) -> float | None:
    """A finite number, also with a Fortran exponent or a typeset minus sign; otherwise None."""
    text = text.replace("\N{MINUS SIGN}", "-")
    number = float(text.lower().replace("d", "e")) if _NUMBER.fullmatch(text) else math.nan
    return number if math.isfinite(number) else None


def readable(name: str) -> str:
    """Where the locale is not UTF-8, a name from the file system may hold bytes that no text file can."""
    if name.isascii():
        return name
    return name.encode(errors="replace" if os.name == "nt" else "surrogateescape").decode(errors="replace")


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", readable(name)).lower()


def _decode(raw: bytes, names: Collection[str]) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return raw.decode(encoding)
    start = raw[:200]
    if start.count(0) > len(start) // 4:  # UTF-16 without a mark, in which every other byte of plain text is 0
        return raw.decode("utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return _decode_as(raw, "utf-8" if raw.startswith(codecs.BOM_UTF8) else _likely_encoding(raw, names))


def _decode_as(raw: bytes, encoding: str) -> str:
    """Stray bytes in UTF-8, as are left by an edit in an older program, are taken for western letters."""
    if encoding != "utf-8":
        return raw.decode(encoding, "replace")
    text = raw.decode(errors="surrogateescape")
    return _STRAY.sub(lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text)


def _is_mostly_utf8(raw: bytes) -> bool:
    text = raw.decode(errors="surrogateescape")
    return 2 * len(_STRAY.findall(text)) <= sum(not letter.isascii() for letter in text)


def _likely_encoding(raw: bytes, names: Collection[str]) -> str:
    """The one that shows most of the names. Or else UTF-8 or the western code page, if the text could be in either."""
    unusual = b"\n".join(list(dict.fromkeys(line for line in raw.splitlines() if not line.isascii()))[:1000])
    words = {word for name in names for word in re.split(r"[\s_]", _folded(name)) if not word.isascii()}

    def words_shown(page: str) -> int:
        text = _folded(_decode_as(unusual, page))
        return sum(len(word) for word in words if word in text)

    if words_shown(best := max([*_CODE_PAGES, *_OLDER_CODE_PAGES, "utf-8"], key=words_shown)):
        return best
    if _is_mostly_utf8(unusual):
        return "utf-8"
    if not _NOT_WESTERN.search(unusual) and "\N{REPLACEMENT CHARACTER}" not in unusual.decode("cp1252", "replace"):
        return "cp1252"
    from charset_normalizer import from_bytes  # slow to import, and rarely needed

    guess = from_bytes(unusual, cp_isolation=_CODE_PAGES).best()
    return guess.encoding if guess else "latin-1"
