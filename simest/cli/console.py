"""Writing to a console, or a log, whose encoding lacks some characters."""

import codecs
import io
import sys
import unicodedata

_SPELLED = {
    "±": "+/-", "−": "-", "–": "-", "×": "x", "≤": "<=", "≥": ">=", "σ": "sigma", "ρ": "rho", "Σ": "sum", "Δ": "d",
    "∞": "inf",
}  # fmt: skip


def spell_what_cannot_be_shown() -> None:
    codecs.register_error("simest_spelled", _spelled)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="simest_spelled")


def _spelled(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    """The nearest ASCII spelling of a character. A letter loses its accent."""
    return _SPELLED.get(character) or unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode() or "?"
