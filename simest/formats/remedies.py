"""What to do about slips that a parser's own message does not explain. Each is the end of a message, or empty."""

import re
import unicodedata
from pathlib import Path
from typing import TypeVar

_POSITION = re.compile(r"\(at line (\d+), column (\d+)\)$")
_STRING = re.compile(r"""'[^']*'|"(?:[^"\\]|\\.?)*"?|#.*""")  # or a comment
_DECIMAL_COMMA = re.compile(r"=\s*[+-]?\d+,\d+[\s,}]{0,2}$")
_THOUSANDS_MARKS = re.compile(r"[+-]?\d{1,3}(,\d{3})+(\.\d+)?|[+-]?\d{1,3}(\.\d{3})+(,\d+)?")
_OTHER_MINUS = re.compile(r"\([\d.,]+\)|[\d.,]+-")
_AS_TYPED = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})
_WINDOWS_PATH = "; a backslash in double quotes starts an escape, so put a path in single quotes or use forward slashes"

P = TypeVar("P", str, Path)


def toml_remedy(text: str, message: str) -> str:
    """`message` is that of `tomllib`, which ends with the line and column."""
    lines = text.split("\n")
    if position := _POSITION.search(message):
        line, column = lines[int(position[1]) - 1], int(position[2]) - 1
    elif message.endswith("(at end of document)"):
        line, column = lines[-1], len(lines[-1])
    else:
        return ""
    quoted = [each for each in _STRING.finditer(line) if each[0].startswith('"')]
    if any("\\" in each[0] and each.start() < column <= each.end() for each in quoted):
        return _WINDOWS_PATH
    if line.lstrip().startswith("```"):
        return "; remove the lines of ``` that were copied with the text"
    if line[column:].startswith(("True", "False", "TRUE", "FALSE")):
        return "; write true and false in lower case"
    if _DECIMAL_COMMA.search(line[: column + 2]):
        return "; write a number with a decimal point, and no commas"
    if not (found := line[column : column + 1]).isascii():
        plain = "put the name or text in straight quotes" if found.isalpha() else "type it again as plain text"
        return f"; found {_named(found)}, so {plain}"
    return ""


def number_remedy(word: str) -> str:
    """For what looks like a number: one spelt as in print, or with a character that hides or passes for another."""
    odd = [each for each in word if not " " <= each <= "~"]
    if odd and any(map(str.isdigit, word)) and not any(map(str.isalpha, odd)):
        return f", which holds {_named(odd[0])}; type it again as plain text"
    if _THOUSANDS_MARKS.fullmatch(word):
        return "; write it without thousands marks"
    if _DECIMAL_COMMA.fullmatch(f"={word}"):
        return "; write it with a decimal point"
    if _OTHER_MINUS.fullmatch(word):
        return "; if it is negative, put a minus sign in front"
    return ""


def _named(character: str) -> str:
    return f"U+{ord(character):04X} ({unicodedata.name(character, 'a control code').lower()})"


def path_remedy(name: str) -> str:
    """For a file that is not found. "data\\new.csv" is valid TOML, but holds a line end."""
    return _WINDOWS_PATH if shown(name) != name else ""


def shown(path: P) -> P:
    """With its escapes as they were typed, so that a message stays on one line."""
    return type(path)(str(path).translate(_AS_TYPED))
