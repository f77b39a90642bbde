"""The habits of SS3's releases, how one is chosen, and the comparison with what a run stored.

Each objective is that of the release named beside it, at the files' own values, run with -maxfn 0 -nohess.
"""

import pytest
from small_ss3 import (
    PAR,
    SEASONS,
    SMALL,
    VALUE,
    deviating,
    free,
    in_blocks,
    line,
    objective,
    short,
    spread,
    write,
    written_by,
)

import simest
from simest.formats.loading import load_model

EARLIER_STARTER = {"MCMC detail*": "0 0"}
LISTED = {"advanced: deviations to read": "3 2013 0.4 2016 -0.3 2021 0.2", "main deviations": "2011 2020 2"}
LORENZEN = {"mortality type": "6 3 6", "*young length": {VALUE: 17}, "log R0": {VALUE: 9.5}}
FLOATING = {"catchability of Acoustic": "3 1 0 1 0 1"}
DIRICHLET = {"age controls of Line": {4: 1, 5: 1}, "length controls of Trawl": {4: 1, 5: 1}, "Dirichlet lines": free(1)}
SURVIVAL = {"stock-recruit curve": "7", "steepness": free(0.6, 1), "fecundity a": "0 99 20 0 0 0 -1 0 0 0 0 0 0 0"}
DOME = {
    "length pattern of Trawl": "24 0 3 0",
    "Trawl width": free(-1, 4, 4, -3, -1),
    "Trawl sex offsets": free(1, 0.1, 0.1, 0.1, 0.6),
}
WALK = {"Trawl width": deviating(23), "selectivity in time": spread(0.8)}

# The release, the edits, and the words of the note.
HABITS = {
    "Lorenzen M": ("3.30.25", LORENZEN, "the wrong sign of K"),
    "settlement at age 1": ("3.30.21", LISTED | {"settlement": "1 3 1 1"}, "recruits that settle at age 1"),
    "spawning within a season": (
        "3.30.21",
        SEASONS | {"spawning month": "4", "settlement": "1 6 1 0"},
        "kills too many spawners",
    ),
    "power of a floating q": (
        "3.30.21",
        {"catchability of Acoustic": "3 3 0 1 0 1", "log q": f"{line(0)}\n{free(0.3)}"},
        "the link and super-periods",
    ),
    "survival": ("3.30.21", LISTED | SURVIVAL, "twice in survival-based"),
    "Dirichlet by sex": ("3.30.18", DIRICHLET, "once for each sex"),
    "Dirichlet": ("3.30.16", DIRICHLET, "the constant of the multinomial"),
    "end of a dome": ("3.30.16", DOME, "does not scale the end"),
    "blocks on a floating q": (
        "3.30.11",
        FLOATING | {"log q": in_blocks(1), "more catchability lines": short(0.3)},
        "variation in time to a catchability",
    ),
    "Ricker power": ("3.30.11", {"stock-recruit curve": "9", "steepness": free(0.8, 0.4)}, "Ricker-power"),
    "sample in month 1": ("3.30.11", {"ages Line *": {1: 1}}, "a season's first month"),
}
OBJECTIVES = {
    "Lorenzen M": 184.82488423,
    "settlement at age 1": 211.5932723,
    "spawning within a season": 53.20741587,
    "power of a floating q": 49.00574724,
    "survival": 59.39611631,
    "Dirichlet by sex": -1249.09916509,
    "Dirichlet": 52.09069814,
    "end of a dome": 81.1742032,
    "blocks on a floating q": 52.10065009,
    "Ricker power": 73.26700196,
    "sample in month 1": 48.56188629,
}
LORENZEN_BEFORE_25 = 238.05186168  # 3.30.24
FORECAST_SSB, AUTOMATIC_CATCH = 818.646, 377.62  # 3.30.25


def with_header(stored):
    return f"# Number of parameters = 21 Objective function value = {stored}  Maximum gradient component = 0\n{PAR}"


def has_note(model, words):
    return any(words in note for note in model.notes)


@pytest.mark.parametrize("name", HABITS)
def test_version_line_chooses_the_habit(name, tmp_path):
    release, edits, words = HABITS[name]
    model = load_model(write(tmp_path, edits | written_by(release)))
    assert objective(model) == pytest.approx(OBJECTIVES[name], abs=1e-4)
    assert any(words in note and f"control.ss was written by {release}" in note for note in model.notes)
    assert not has_note(load_model(write(tmp_path, edits)), "simest follows that")


def test_wrong_sign_in_lorenzen_m_is_not_followed_unasked(tmp_path):
    model = load_model(write(tmp_path, LORENZEN))
    assert objective(model) == pytest.approx(LORENZEN_BEFORE_25, abs=1e-6)
    assert has_note(model, "simest does not follow that")
    assert objective(model.with_settings({"mortality.negates_k": True})) == pytest.approx(OBJECTIVES["Lorenzen M"])


def test_a_line_from_ss_trans_names_no_release(tmp_path):
    model = load_model(write(tmp_path, {"settlement": "1 3 1 1"} | written_by("3.30.11.00-trans")))
    assert not model.births["birth_1"].hastened


@pytest.mark.parametrize(("stored", "stated"), [("3.30.21", "3.30.25"), ("3.30.25", "3.30.21")])
def test_stored_objective_overrules_the_version_line(stored, stated, tmp_path):
    edits, par = {"settlement": "1 3 1 1"}, tmp_path / "ss3.par"
    par.write_text(PAR)
    wanted = objective(load_model(write(tmp_path, edits | written_by(stored)), par))
    par.write_text(with_header(wanted))
    model = load_model(write(tmp_path, edits | written_by(stated)))
    assert model.births["birth_1"].hastened == (stored == "3.30.21")
    assert has_note(model, f"the objective is {wanted:.3f}, and SS3's {wanted:.3f}: they agree.")


def test_last_deviation_lapses_in_one_release(tmp_path):
    def lasts(release):
        model = load_model(write(tmp_path, WALK | written_by(release)))
        return model.fleets["Trawl"].length_selectivity.width.deviations.lasts

    assert [lasts(release) for release in ("3.30.15", "3.30.16", "3.30.17")] == [True, False, True]


@pytest.mark.parametrize(("release", "sd"), [("3.30.14", (0.32 - 0.05) / 2), ("3.30.15", (0.9 - 0.05) / 4)])
def test_prior_that_is_made_up_for_a_block(release, sd, tmp_path):
    edits = {"autogen": "0 0 0 0 0", "female M": in_blocks(1)} | written_by(release)
    (block,) = load_model(write(tmp_path, edits)).mortality.rate.blocks
    assert block.prior.sd == pytest.approx(sd)


def test_header_that_disagrees(tmp_path):
    (write(tmp_path) / "ss.par").write_text(with_header(40))
    assert has_note(load_model(tmp_path), "and SS3's 40.000: they DO NOT agree. Either the files have changed")


def test_par_file_of_another_model(tmp_path):
    (write(tmp_path, {"main deviations": "2012 2022 2"}) / "ss.par").write_text(with_header(40))
    assert has_note(load_model(tmp_path), "ss.par does not go with these files (has 12 values, but this model has 11)")


@pytest.mark.parametrize(
    ("name", "heading", "total"), [("ss_summary.sso", "Label", "TOTAL_LogL"), ("Report.sso", "Component", "TOTAL")]
)
def test_components_that_differ_are_named(name, heading, total, tmp_path):
    fitted = simest.fit(SMALL, parameters=SMALL / "ss3.par", estimate=False, hessian=False, report=False)
    ours = fitted.components.set_index("component")["value"]

    def notes_with(survey, stated=None):
        whole = fitted.objective - ours["index"] + survey
        (write(tmp_path) / "ss3.par").write_text(with_header(stated or whole))
        table = f"{total} {whole:g}\nSurvey {survey:g}\nAge_comp {ours['age_composition']:g}\n"
        (tmp_path / name).write_text(f"#V3.30.25\nLIKELIHOOD\n{heading} logL*Lambda Lambda\n{table}")
        return " ".join(load_model(tmp_path).notes)

    assert f"they agree. Every component in {name} agrees." in notes_with(ours["index"])
    assert f"differ from those in {name}: index ({ours['index']:.3f} against 3.000)." in notes_with(3)
    assert f"they agree. {name} is of another run" in notes_with(3, stated=fitted.objective)


def test_fit_says_where_ss3_stops_short_of_msy(tmp_path):
    def notes(edits):
        simest.fit(write(tmp_path, edits), out := tmp_path / "fit", estimate=False, hessian=False, report=False)
        return (out / "summary.json").read_text()

    assert "SS3's search stops short" not in notes({})
    assert "SS3's search stops short" in notes({"steepness": {VALUE: 0.99}, "maturity inflection": {VALUE: 18}})


def test_recruits_spawn_in_the_forecast(tmp_path):
    write(tmp_path, {"maturity option": "4\n0.02 0.05 0.1 0.2 0.3 0.4 0.5 0.5 0.5"})
    forecast = simest.fit(tmp_path, estimate=False, hessian=False, report=False).forecast
    assert forecast.query("quantity == 'ssb'")["value"].iloc[0] == pytest.approx(FORECAST_SSB, rel=2e-3)


def test_automatic_forecast_leaves_the_last_block(tmp_path):
    block = {"Trawl inflection": in_blocks(2), "more selectivity lines": short(35), "forecast option": "0"}
    forecast = simest.fit(write(tmp_path, block), estimate=False, hessian=False, report=False).forecast
    assert forecast.query("quantity == 'catch'")["value"].item() == pytest.approx(AUTOMATIC_CATCH, rel=1e-5)
