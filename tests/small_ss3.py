"""A small invented SS3 model, whose lines are edited by the comment that ends each."""

from fnmatch import fnmatchcase
from pathlib import Path

from simest.estimation.estimator import Estimator

SMALL = Path(__file__).parent / "fixtures" / "ss3_small"
TEXTS = {path.name: path.read_text() for path in sorted(SMALL.glob("*.ss"))}
PAR = (SMALL / "ss3.par").read_text()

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


def write(folder, edits=None):
    labels = [line.partition(" # ")[2] for text in TEXTS.values() for line in text.split("\n")]
    assert all(any(fnmatchcase(label, pattern) for label in labels) for pattern in edits or {})
    for name, text in TEXTS.items():
        (folder / name).write_text("\n".join(edited(line, edits or {}) for line in text.split("\n")))
    return folder


def place_of(folder, label):
    """The start of a message about the line with this comment."""
    lines = ((name, *each) for name in TEXTS for each in enumerate((folder / name).read_text().split("\n"), start=1))
    return next(f"{folder / name}: line {number}" for name, number, line in lines if line.endswith(f" # {label}"))


def objective(model):
    estimator = Estimator(model)
    return estimator.objective(estimator.start)[0]


def blank(first, last):
    return dict.fromkeys(range(first, last), "")


def prior(kind, mean, sd):
    return {PRIOR: kind, MEAN: mean, SD: sd}


def line(value, phase=-1):
    return f"0 20 {value} 0 0 0 {phase} 0 0 0 0 0 0 0"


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
