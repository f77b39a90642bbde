"""How people spell a number, or the lack of one, in a cell."""

import re
from collections.abc import Sequence
from decimal import Decimal

from simest.formats.text import parse_number

NO_HEADING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", ".", "\N{EN DASH}", "\N{EM DASH}"}
SWITCHES = {"true": 1.0, "false": 0.0}
_BLANKS = NO_HEADING | {"n.a.", "n.a", "<na>", "nd", "n.d.", "n.d", "n/d", "--", "---", "..", "...", "…", "\u2212"}
_SIGN = r"[+\-\N{MINUS SIGN}]?"
_GAP = re.compile("[ '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\N{RIGHT SINGLE QUOTATION MARK}]")
_PLAIN = re.compile(r"[0-9]{1,20}(\.[0-9]*)?")  # nearly all are, and this tells them quickly
_WITH_GAPS = re.compile(rf"{_SIGN}[1-9]\d{{0,2}}({_GAP.pattern}\d{{3}})+([.,]\d+)?")  # as 1 234 567.5
_EITHER_WAY = re.compile(rf"{_SIGN}[1-9]\d{{0,2}}[.,]\d{{3}}")
_THOUSANDS = re.compile(rf"{_SIGN}[1-9]\d{{0,2}},\d{{3}}(\.\d+)?")
_DECIMALS = re.compile(rf"{_SIGN}\d+,\d+")
_TOTAL = re.compile(r"((grand|sub)[ -]?)?(totals?|sum|mean|average|all( years| ages)?)( ?[:(].*)?|total .*", re.I)


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def number_in(cell: str, decimal_comma: bool = False) -> float | None:
    """A cell's number, if it has one. It may be a percentage, and spaces or apostrophes may set off its thousands."""
    text = cell.removesuffix("%").rstrip()
    if _WITH_GAPS.fullmatch(text):
        text = _GAP.sub("", text)
    number = parse_number(text.replace(",", ".") if decimal_comma else text)
    if number is not None and cell.endswith("%"):
        return float(Decimal(repr(number)).scaleb(-2))  # 0.35 to the last digit, which 35 × 0.01 is not
    return number


def is_number(cell: str) -> bool:
    """Whether it is one with either decimal mark, or a plus group such as 10+."""
    return bool(_PLAIN.fullmatch(cell)) or number_in(cell.removesuffix("+"), decimal_comma=True) is not None


def is_text(cell: str) -> bool:
    """Whether it is something that no column of numbers can hold."""
    return not (is_blank(cell) or is_number(cell) or cell.lower() in SWITCHES)


def names_a_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell))


def reads_either_way(cell: str) -> bool:
    """Whether its point or comma could mark decimals or thousands, as in 1.234."""
    return bool(_EITHER_WAY.fullmatch(cell))


def split_number(cells: Sequence[str], decimals: bool) -> str | None:
    """Two neighbouring cells, joined, that may be one number with a thousands comma, or with `decimals` any comma."""
    joined = [f"{cells[i]},{cells[i + 1]}" for i in range(len(cells) - 1)]
    patterns = (_THOUSANDS, _DECIMALS) if decimals else (_THOUSANDS,)
    return next((pair for pattern in patterns for pair in joined if pattern.fullmatch(pair)), None)
