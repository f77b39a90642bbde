"""A user's part that returns the wrong thing, or ends the program, is named in the message."""

import sys

import numpy as np
import pytest

import simest
from simest.cli import main

STEADY = {"rule": {"kind": "constant_catch", "catch": 1000}}
SOURCE = "recruit_index"


def giving(family, method, answer, **settings):
    """A part whose method returns an answer, or what a function makes of its first argument."""

    def function(self, first, *others):
        return answer(first) if callable(answer) else answer

    function.__qualname__ = f"Mine.{method}"
    return type("Mine", (family,), {method: function, "__module__": __name__})(**settings)


def with_change(answer):
    return STEADY, {"changes": {"recruitment.log_r0": giving(simest.Change, "factors", answer)}}


def with_draw(answer, source=SOURCE):
    procedure = {"rule": giving(simest.Rule, "advise", lambda evidence: len(evidence.data.sources))}
    sampling = {source: giving(simest.Sampling, "draw", answer)}
    return {**procedure, "assessment": {"kind": "perfect"}}, {"sampling": sampling}


def with_implementation(method, answer):
    return {**STEADY, "implementation": giving(simest.Implementation, method, answer)}, {}


def with_assessment(answer):
    return {"assessment": giving(simest.Assessment, "assess", answer), "rule": {"kind": "constant_f", "f": 0.1}}, {}


def with_interim(answer):
    interim = giving(simest.Interim, "factor", answer)
    return {**STEADY, "assessment": {"kind": "none", "every": 2}, "interim": interim}, {}


@pytest.mark.parametrize(
    "parts, cause",
    [
        (with_change(np.array([1, -500])), "factors gave -500, and must return a finite factor of 0 or more"),
        (with_change(np.ones(3)), "factors gave an array of shape (3,), and must return a finite factor"),
        (with_draw(None), "draw gave None, and must return finite values in the shape"),
        (with_draw(np.inf), "draw gave inf"),
        (with_implementation("quota", -1), "quota gave -1 for "),
        (with_implementation("attempt", np.nan), "attempt gave nan for "),
        (with_implementation("carry", None), "carry gave None for "),
        (with_assessment(0.4), "assess gave 0.4 for "),
        (with_assessment(None), "assess gave None for "),
        (with_interim("up"), "factor gave 'up' for "),
    ],
    ids=lambda each: each[:20] if isinstance(each, str) else "",
)
def test_a_replicate_fails_with_the_name_of_the_method(loop, parts, cause):
    procedure, operating = parts
    (message,) = loop({"p": procedure}, years=2, **operating).fits["message"]
    assert message.startswith(f"Mine.{cause}")
    assert "(test_wrong_answers.py, line " in message


@pytest.mark.parametrize(
    "settings, cause",
    [
        ({"recruitment_error": giving(simest.RecruitmentError, "log_multipliers", [0, np.nan])}, "gave nan"),
        ({"sampling": {SOURCE: giving(simest.Sampling, "future_years", [True, False])}}, r"gave \[True, False\]"),
        (
            {"scenario": {"metrics": {"m": giving(simest.Metric, "per_replicate", lambda paths: paths["ssb"])}}},
            r"gave an array of shape \(1, 2\), and must return one value for each of the 1 replicates",
        ),
    ],
    ids=["recruitment", "years", "metric"],
)
def test_a_study_stops_with_the_name_of_the_method(loop, settings, cause):
    with pytest.raises(simest.InputError, match=rf"test_wrong_answers.py: line \d+: Mine.\w+ {cause}"):
        loop({"p": STEADY}, years=2, **settings)


def test_lists_and_single_numbers_serve_as_arrays(loop, paths):
    flat = {"set": {"recruitment.steepness": 1}}
    error = giving(simest.RecruitmentError, "log_multipliers", 0)
    _, halved = with_change([0.5, 0.25])
    result = loop({"p": STEADY}, years=2, recruitment_error=error, **flat, **halved)
    np.testing.assert_allclose(paths(result, "recruitment"), [[7446.57 / 2, 7446.57 / 4]], rtol=1e-5)


def test_a_rule_that_exits_fails_only_its_replicate(loop):
    rule = giving(simest.Rule, "advise", lambda evidence: sys.exit(0))
    result = loop({"p": {"assessment": {"kind": "perfect"}, "rule": rule}, "q": STEADY}, years=1)
    assert (result.info["replicates"], result.info["failed_replicates"]) == (1, 1)


def test_a_plug_in_that_exits_is_bad_input(tmp_path, capsys):
    (tmp_path / "quits.py").write_text("import sys\nsys.exit(0)\n")
    with pytest.raises(SystemExit) as stopped:
        main(["check", "groundfish", "--plugin", str(tmp_path / "quits.py")])
    assert stopped.value.code == 2
    assert "quits.py: line 2: sys.exit(0) was called" in capsys.readouterr().err
