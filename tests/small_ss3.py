"""A small invented SS3 model, whose lines are edited by the comment that ends each."""

import math
import re
from fnmatch import fnmatchcase
from pathlib import Path

import pytest

from simest.errors import InputError
from simest.estimation.estimator import Estimator
from simest.formats.loading import load_model

SMALL = Path(__file__).parent / "fixtures" / "ss3_small"
TEXTS = {path.name: path.read_text() for path in sorted(SMALL.glob("*.ss"))}
PAR = (SMALL / "ss3.par").read_text()
SLOTS = {label for text in TEXTS.values() for label in re.findall(r"^ +# (.+)", text, re.MULTILINE)}
"""The comments of the empty lines."""

LOWER, UPPER, VALUE, MEAN, SD, PRIOR, PHASE, LINK, DEVIATIONS, BLOCKS, BLOCK_FUNCTION = *range(9), 12, 13
YEAR, MONTH, FLEET, SEX, PARTITION, AGEING, SHORTEST, LONGEST = range(8)


def edited(line, edits):
    """`edits` maps patterns of comments to a line's new text, or to new entries by column."""
    entries, _, label = line.partition(" # ")
    for edit in (edit for pattern, edit in edits.items() if fnmatchcase(label, pattern)):
        if isinstance(edit, dict):
            edit = " ".join(str(edit.get(column, word)) for column, word in enumerate(entries.split()))
        entries = edit
    return f"{entries} # {label}" if label else line


def mixed(*all_edits):
    """Like `|`, except that new entries for one line add up, and so do new lines for one slot."""
    edits = {}
    for label, edit in (item for each in all_edits for item in each.items()):
        earlier = edits.pop(label, None)
        if isinstance(earlier, dict) and isinstance(edit, dict):
            edit = earlier | edit
        edits[label] = f"{earlier}\n{edit}" if earlier and label in SLOTS else edit
    return edits


def write(folder, edits=None):
    """An edit whose key is wtatage.ss is the text of that file."""
    edits = dict(edits or {})
    if weights := edits.pop("wtatage.ss", None):
        (folder / "wtatage.ss").write_text(weights)
    labels = [line.partition(" # ")[2] for text in TEXTS.values() for line in text.split("\n")]
    assert all(any(fnmatchcase(label, pattern) for label in labels) for pattern in edits)
    for name, text in TEXTS.items():
        (folder / name).write_text("\n".join(edited(line, edits) for line in text.split("\n")))
    return folder


def place_of(folder, label):
    """The file and the number of the line with this comment."""
    lines = ((name, *each) for name in TEXTS for each in enumerate((folder / name).read_text().split("\n"), start=1))
    return next((folder / name, number) for name, number, line in lines if line.endswith(f" # {label}"))


def complaint(folder, parameters=None):
    with pytest.raises(InputError) as caught:
        load_model(folder, parameters)
    return str(caught.value)


def objective(model):
    estimator = Estimator(model)
    return estimator.objective(estimator.start)[0]


def unsettled(model):
    """Away from any optimum. In year y, a deviation is 0.4 sin(y + 2 × its bin), and an F parameter is 0.2 + 0.1 cos(y
    + its season, from 0)."""
    values = {}
    for name in model.parameter_table().names:
        if found := re.search(r"deviations\.(\d{4})\.?(\d*)$", name):
            values[name] = 0.4 * math.sin(int(found[1]) + 2 * int(found[2] or 0))
        elif found := re.search(r"log_f\.(?:seasons\.(\d)\.)?(\d{4})$", name):
            values[name] = math.log(0.2 + 0.1 * math.cos(int(found[2]) + int(found[1] or 1) - 1))
    return model.with_values(values)


def blank(first, last):
    return dict.fromkeys(range(first, last), "")


def prior(kind, mean, sd):
    return {PRIOR: kind, MEAN: mean, SD: sd}


def line(value, phase=-1):
    return f"0 20 {value} 0 0 0 {phase} 0 0 0 0 0 0 0"


def short(*values, phase=3):
    """A line for each value, with bounds of its own."""
    return "\n".join(f"{v - 0.9 * abs(v or 1):g} {v + 2 * abs(v or 1):g} {v} 0 0 0 {phase}" for v in values)


def free(*values, phase=3):
    return "\n".join(f"{short(value, phase=phase)} 0 0 0 0 0 0 0" for value in values)


def fixed(*values):
    return free(*values, phase=-3)


def rows(width, *lines):
    """A table, with the row that ends it."""
    return "\n".join([*lines, "-9999" + " 0" * (width - 1)])


def in_blocks(function, pattern=1):
    return {BLOCKS: pattern, BLOCK_FUNCTION: function}


def deviating(kind, first=2014, last=2019):
    return {DEVIATIONS: kind, DEVIATIONS + 1: first, DEVIATIONS + 2: last, DEVIATIONS + 3: 3}


def written_by(release):
    """The line with which that release heads the files that it writes."""
    return {"empirical weight at age": f"#V{release};_safe\n0"}


def spread(sd, rho=0):
    """The two short lines of yearly deviations."""
    return f"0.001 2 {sd} 0 0 0 -5\n-0.99 0.99 {rho} 0 0 0 -6"


ONE_SEX = {
    "sexes": "1",
    "male *": "",
    "lengths *": blank(13, 20),
    "end of lengths": blank(13, 20),
    "ages *": blank(14, 19),
    "end of ages": blank(14, 19),
    "sizes *": blank(12, 17) | blank(22, 27),
    "end of sizes": blank(17, 27),
}
UNEVEN_CV = {"female young CV": {VALUE: 0.2}, "female old CV": {VALUE: 0.07}, "male old CV": {VALUE: 0.16}}
INITIAL_F = {"more catches": "-999 1 1 120 0.1", "initial F": "0 2 0.15 0.1 0.2 6 1"}
F_PARAMETERS = {"F method": "2 3.5 0.1 1 0"}
EARLY = {"advanced: early deviations": "2005 3"}
LATE = {"main deviations": "2011 2019 2"}
NO_FORECAST = {"forecast option": "-1"}
BLOCK = {"Trawl inflection": {BLOCKS: 1, BLOCK_FUNCTION: 2}, "more selectivity lines": "10 45 30 28 3 6 2"}
AGE_RANGE = {"age pattern of Acoustic": "11 0 0 0", "more selectivity lines": f"{line(1)}\n{line(6)}"}
TRAWL_INDEX = {
    "more indices": "2013 7 1 1500 0.2\n2019 7 1 900 0.2",
    "catchability of Acoustic": "1 1 0 0 0 0\n3 1 0 1 0 0",
    "log q": f"{line(0.2, 1)}\n{line(0.1, 1)}",
}
LATE_LAMBDAS = {"last lambda phase": "6", "lambdas": "4 1 4 0.1 1\n5 2 5 0.1 1\n4 3 6 0.1 1"}
M_AT_AGE = "3\n0.7 0.5 0.4 0.35 0.3 0.3 0.3 0.28 0.25"
TWO_BLOCKS = {"block counts": "2 1 2", "block years": "2018 2022\n2013 2015 2016 2020"}
ENVIRONMENT = {
    "environmental variables": "2\n"
    + rows(
        3, *(f"{year} {k} {0.5 * math.cos(k * year):.2f}" for k in (1, 2) for year in range(2008 + 2 * k, 2025 - 2 * k))
    )
}
BENCHMARK_YEARS = {"benchmark years": "2014 2019 2016 2020 -2 0 2013 2018 -999 0"}
POPE = {"F method": "1 0.9"}
LOGIT = "-10 10 2 0 0 0 3 0 0 0 0 0 0 0"
RETENTION = {"length pattern of Trawl": {1: 1}, "Trawl retention": f"{free(24, 2.5)}\n{LOGIT}\n{free(1.5)}"}
DISCARD_MORTALITY = RETENTION | {
    "length pattern of Trawl": {1: 2},
    "Trawl retention": f"{RETENTION['Trawl retention']}\n{free(18, 3, 0.4, 2)}",
}
RETENTION_BY_AGE = {
    "age pattern of Line": {1: 1},
    "more selectivity lines": f"-1 7 2.5 0 0 0 3 0 0 0 0 0 0 0\n{free(0.6)}\n{LOGIT}\n{free(0.4)}",
}
SEASONS = {
    "seasons": "2",
    "months in the season": "5 7",
    "more catches": "\n".join(f"{year} 2 1 40 0.05\n{year} 2 2 25 0.05" for year in range(2014, 2023)),
}
AREAS = {
    "areas": "2",
    "fleet Line": {2: 2},
    "recruitment distribution": "3 1 2 0",
    "settlement": "1 1 1 0\n1 1 2 0",
    "shares of recruits": f"{fixed(0)}\n{free(-0.7)}",
    "movement": "0",
    "log R0": {VALUE: 8.8},
}
MOVEMENT = AREAS | {"movement": "2 1\n1 1 1 2 2 6\n1 1 2 1 1 5", "more biology lines": free(-2, -1, -1.5, -2.5)}
MORPHS = {
    "growth patterns": "2",
    "recruitment distribution": "3 1 2 0",
    "settlement": "1 1 1 0\n2 1 1 0",
    "shares of recruits": f"{fixed(0)}\n{free(-0.4)}",
    "females of a second morph": free(0.28, 10, 44, 0.3, 0.1, 0.08) + "\n" + fixed(1.1e-5, 3.04, 29, -0.3, 1, 0),
    "males of a second morph": free(0.35, 8, 39, 0.45, 0.14, 0.1) + "\n" + fixed(1.3e-5, 2.98),
    "share of females": fixed(0.5, 0.45),
}
PLATOONS = {"platoons": "3 0.7 0.2 0.5 0.3"}
