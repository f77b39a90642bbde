"""Entries that SS3 lets pass, and the list of all that stops a model from being read.

The objectives are those of SS3 3.30.25 at the files' own values, run with -maxfn 0 -nohess.
"""

import pytest
from small_ss3 import (
    EARLY,
    LOWER,
    RETENTION,
    SEASONS,
    VALUE,
    complaint,
    deviating,
    fixed,
    free,
    line,
    mixed,
    objective,
    prior,
    rows,
    short,
    spread,
    write,
)

from simest.formats.loading import load_model

KNOTS = f"{fixed(0.2, -0.1)}\n1 1 14 0 0 0 -99 0 1 2014 2016 -4 0 0\n{fixed(24, 40)}\n{free(-3, 0.1, -1)}"
SPLINE = {"length pattern of Trawl": "27 0 0 3", "Trawl inflection": line(0), "Trawl width": KNOTS}
BY_PARTITION = RETENTION | {
    "length switch": "2",
    "length controls of Trawl": "-1 0 -1 0.0001 0 0 0 0 1\n1 2 -1 0.0001 0 0 1 1 1",
    "length controls of Line": "",
    "length controls of Acoustic": rows(9),
    "lengths Trawl 2016": {4: 2},
    "Dirichlet lines": free(0.5),
}
OF_THE_WHOLE_CATCH = BY_PARTITION | {"length controls of Trawl": "-1 0 -1 0.0001 0 0 0 0 1\n1 0 -1 0.0001 0 0 1 1 1"}
SURVEY_DISCARDS = {
    "discards": "1\n3 2 -1\n2016 4 3 0.3 0.5\n" + rows(5),
    "length pattern of Acoustic": {1: 1},
    "Acoustic sex offsets": f"{fixed(14, 2)}\n-10 10 5 0 0 0 -3 0 0 0 0 0 0 0\n{fixed(0)}",
}

# The edits, and the words of the note if there is one.
ODD = {
    "stray characters": ({"catch Trawl 2015": {3: "330,9", 4: "0.05_"}}, "line 21: '330,9' is read as 330"),
    "two rows on a line": ({"index 2012": "2012 4 3 2174 0.15 2013 4 3 2000 0.2"}, "and found more"),
    "fleet type": ({"fleet Acoustic": {0: 33}}, "the fleet type is 33, which SS3 takes as 3"),
    "switch": ({"size switch": "15"}, "is 15, which SS3 takes as 1"),
    "unused switches": (
        {"selectivity priors": "1", "tag parameters": "1", "extra standard errors": "-1"},
        "as 0",
    ),
    "fractional age": ({"first mature age": "2.7"}, "the first mature age is 2.7, which SS3 takes as 2"),
    "fractional year": ({"index 2016": {0: 2016.6}}, "the year is 2016.6, which SS3 takes as 2016"),
    "odd subseasons": ({"subseasons": "3"}, None),
    "catch of a survey": ({"more catches": "2015 1 3 50 0.05"}, "Acoustic is a survey, so this catch is left out"),
    "negative catch": ({"catch Trawl 2015": {3: -1}}, "a negative catch counts as none"),
    "catch of no fleet, in no year": ({"more catches": "1990 1 9 50 0.05"}, None),
    "discards of a survey": (SURVEY_DISCARDS, "only add a constant"),
    "discards without a catch": (
        RETENTION | {"discards": "1\n1 1 5\n2015 7 1 40 0.1\n2016 7 1 30 0.2\n" + rows(5), "catch Trawl 2015": ""},
        "only add a constant",
    ),
    "month of mean size": ({"mean body size": "1 30\n2016 -7 1 0 2 0.4 0.1\n" + rows(7)}, "drops the sign"),
    "catchability link": ({"catchability of Acoustic": {1: 0}}, "the catchability link is 0, which SS3 takes as 1"),
    "end of a list": ({"end of catchability": {0: -1}}, None),
    "prior type": ({"female k": prior(9, 0.3, 0.1)}, "SS3 has no prior of type 9"),
    "lognormal prior from 0": ({"female k": {LOWER: 0} | prior(3, -1, 0.2)}, "SS3 leaves out the lognormal prior"),
    "start beyond a bound": ({"Trawl width": {VALUE: 27}}, "outside its bounds, so it starts at 24.999"),
    "early deviations alone": (EARLY | {"deviation type": "0"}, None),
    "ramp that ends before it rises": ({"advanced: ramp years": "2008 2015 2012 2013"}, None),
    "rule without a ramp": ({"control rule": "1 0 0 1"}, None),
    "negative young age": ({"growth ages": "-0.5 7"}, None),
    "young age below -1, late settlement": (mixed(SEASONS, {"growth ages": "-1.7 7", "settlement": "1 8 1 0"}), None),
    "negative young age, varying growth": (
        {"growth ages": "-0.5 7", "female k": deviating(1), "biology in time": spread(0.2)},
        None,
    ),
    "errors by partition": (BY_PARTITION, None),
    "errors of the whole catch alone": (OF_THE_WHOLE_CATCH, None),
    "first bin ends within a population bin": ({"population bins": "2 4 5 56"}, "loses its share"),
    "bin within a population bin": ({"length bins": {2: 16.5}}, "lies within one bin of the population"),
    "deviations on a knot": (SPLINE | {"selectivity in time": spread(0.3)}, "the deviations of this knot are all 0"),
}
OBJECTIVES = {
    "stray characters": 48.74830805,
    "two rows on a line": 47.45901512,
    "fleet type": 48.74830805,
    "switch": 48.74830805,
    "unused switches": 48.74830805,
    "fractional age": 48.74729817,
    "fractional year": 48.74830805,
    "odd subseasons": 48.7858826,
    "catch of a survey": 48.74830805,
    "negative catch": 49.60964761,
    "catch of no fleet, in no year": 48.74830805,
    "discards of a survey": 51.43821025,
    "discards without a catch": 68.49200882,
    "month of mean size": 50.16368957,
    "catchability link": 48.74830805,
    "end of a list": 48.74830805,
    "prior type": 48.74830805,
    "lognormal prior from 0": 48.74830805,
    "start beyond a bound": 86.21221073,
    "early deviations alone": 55.73965577,
    "ramp that ends before it rises": 53.01705762,
    "rule without a ramp": 48.74830805,
    "negative young age": 75.47266975,
    "young age below -1, late settlement": 309.83407653,
    "negative young age, varying growth": 75.53099616,
    "errors by partition": 55.80156966,
    "errors of the whole catch alone": 104.82286795,
    "first bin ends within a population bin": 51.52976569,
    "bin within a population bin": 48.99614697,
    "deviations on a knot": 114.69192803,
}


@pytest.mark.parametrize("name", ODD)
def test_odd_entry_has_its_meaning_in_ss3(name, tmp_path):
    edits, words = ODD[name]
    model = load_model(write(tmp_path, edits))
    assert objective(model) == pytest.approx(OBJECTIVES[name], abs=1e-6)
    assert words is None or any(words in note for note in model.notes)


def test_notes_of_one_kind_are_counted(tmp_path):
    notes = load_model(write(tmp_path, {"catch Trawl *": {4: "0.05,"}})).notes
    assert "data.ss, line 17: '0.05,' is read as 0.05, as it is by SS3. 11 more lines are like it." in notes


@pytest.mark.parametrize(
    ("edits", "years", "cause"),
    [
        ({"retrospective year": "-2"}, (2012, 2020), "the retrospective year of starter.ss"),
        ({"main deviations": "2011 2019 2"}, (2012, 2019), "the last year of the main deviations"),
        ({"main deviations": "2011 2011 2"}, (2011, 2011), "the last year of the main deviations"),
    ],
)
def test_mean_recruitment_ends_with_the_main_deviations(edits, years, cause, tmp_path):
    mean = {"base recruitment": "4 1", "forecast averaging": "0 0 -2 0 2012 2022 0"}
    model = load_model(write(tmp_path, mean | edits))
    assert model.recruitment.later_base.years == years
    assert any(f"that of {years[0]} to {years[1]}, {cause}" in note for note in model.notes)


def test_all_blockers_are_listed(tmp_path):
    edits = {
        "months in the season": "5",
        "fleet Acoustic": {0: 4},
        "morph compositions": "1 1 2 0.001\n2015 7 1 0 50 1 2",
        "MSY basis": "5 2\n" + rows(4),
        "mortality type": "6 2.5 5",
        "hermaphroditism": "1 1 0",
        "males of a second morph": fixed(4, 1, 0.5),
        "share of females": fixed(0.5, 0.1),
        "seasonal effects": "1 0 0 0 0 0 0 0 0 0\n" + short(0.1),
        "stock-recruit curve": "10",
        "steepness": fixed(0.7, 1, 1),
        "advanced: cycles": "2",
        "advanced: deviations to read": "0\n" + fixed(0.1, 0.2),
        "age pattern of Acoustic": "44 0 0 1",
        "more selectivity lines": fixed(1, 2, 6, 0, 1, 1),
    }
    lines = complaint(write(tmp_path, edits)).split("\n")
    wanted = [
        "seasons that stand for years", "morph compositions", "Do_MSY = 5",
        "reference ages of M that are not whole", "the spawner-recruitment option = 10",
        "cycles in recruitment", "a scaling range beyond the last age",
    ]  # fmt: skip
    assert len(lines) == len(wanted)
    assert all(f"simest does not support {setting}" in text for setting, text in zip(wanted, lines, strict=True))


def test_a_mistake_is_listed_after_the_blockers(tmp_path):
    edits = {"settlement": "1 1 1 2", "end of control": "0"}
    first, second = complaint(write(tmp_path, edits)).split("\n")
    assert "settlement after age 1" in first
    assert "expected the closing 999" in second
