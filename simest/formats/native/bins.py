"""How a table names its bins, and the signs that it has lost one."""

import re
from typing import NamedTuple

import numpy as np

from simest.model.model import Model
from simest.observations.age_composition import AgeComposition
from simest.observations.binned import AgedSource, BinnedSource
from simest.observations.compositions import Composition
from simest.observations.source import Source

_AGE_WORDS = ("", "x", "bin", "a", "age")
_LENGTH_WORDS = ("", "x", "bin", "l", "len", "length", "size")
_HEADING = re.compile(
    r"(?P<prefix>n?)_?(?P<sex>female|male|[fm]?)_?(?:(?P<word>[a-z]+)(?:(?<!x)\.|_)?)??"  # R's X.1 has no name
    r"(?P<edge>\d+(?:[.,]\d+)?(?:e[+-]?\d\d?)?)(?P<plus>\+|\.|_?plus)?"  # R writes X5. for 5+
)
_ROUNDING = 0.03  # of a sum of printed proportions


class Bin(NamedTuple):
    prefix: str  # "n" for a sample size
    sex: str
    edge: float
    heading: str
    word: str
    is_plus_group: bool


def bin_named(heading: str, kind: type[Source]) -> Bin | None:
    """From a lower edge such as `30`, `f30`, `nf30`, `X30`, `age_3` or `length_30`, if that suits the kind of data."""
    match = _HEADING.fullmatch(heading)
    if not match or (word := match["word"] or "") not in (
        _AGE_WORDS if issubclass(kind, AgedSource) else _LENGTH_WORDS
    ):
        return None
    edge = float(match["edge"].replace(",", "."))
    return Bin(match["prefix"], match["sex"][:1], edge, heading, word, bool(match["plus"]))


def lost_bin(source: Source, model: Model, has_plus_group: bool = False) -> str | None:
    """Why a composition seems to lack a bin, whose fish would then be expected in a neighbouring one."""
    if not isinstance(source, Composition):
        return None
    ends = _lost_end(source, model, has_plus_group) if isinstance(source, AgeComposition) else None
    return _gap(source) or _shortfall(source) or ends


def _gap(source: BinnedSource) -> str | None:
    """Bins often widen towards the last, but seldom narrow again."""
    widths = np.round(np.diff(source.bins), 9)
    for i, width in enumerate(widths):
        usual = widths[i + 1 :].min(initial=width)
        is_one_short = i == len(widths) - 1 > 1 and width == 2 * widths[i - 1] == 2 * widths[i - 2]
        if is_one_short or (width >= 2 * usual and (i == 0 or widths[i - 1] < width)):
            return f"there is no bin between {source.bins[i]:g} and {source.bins[i + 1]:g}"
    return None


def _shortfall(source: Composition) -> str | None:
    """Of most rows, from 1 or 100 if they hold shares, or from the sample size if they hold counts."""
    totals = source.value.sum(1)
    if (source.value == np.round(source.value)).all():
        wholes = {"their sample size": source.sample_size}
    else:
        wholes = {"1": np.ones(1), "100": np.full(1, 100.0)}
    for name, whole in wholes.items():
        shares = totals / whole
        if shares.max() < 1 + _ROUNDING and 0.4 < np.median(shares) < 1 - _ROUNDING:
            return f"most rows add up to less than {name}"
    return None


def _lost_end(source: AgeComposition, model: Model, has_plus_group: bool) -> str | None:
    """Just one age short of the model's. Samples often have no fish of age 0."""
    first, last = source.true_ages or model.ages
    if first > 0 and source.bins[0] == first + 1:
        return f"there is no bin for the model's first age, {first}"
    if source.bins[-1] == last - 1 and not has_plus_group:
        return f"there is no bin for the model's last age, {last}"
    return None
