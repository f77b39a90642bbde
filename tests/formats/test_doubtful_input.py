"""A slip that leaves a model valid is read as it stands, with a note that names the file, the place and the cause."""

import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest
from saved_tables import FIXTURE, FORMS, SMALL, across, assert_is_small, place, read, rows_of, with_column

import simest
from simest import InputError
from simest.cli import main

every_form = pytest.mark.parametrize("form", FORMS)
AGES, CATCH, INDICES, SELECTIVITY = map(rows_of, ("ages.csv", "catch.csv", "indices.csv", "selectivity.csv"))


def assert_noted(model, start, *causes):
    (note,) = model.notes
    assert note.startswith(start) and all(cause in note for cause in causes), note


def without(rows, name):
    position = rows[0].index(name)
    return [row[:position] + row[position + 1 :] for row in rows]


def edited(tmp_path, fixture, file, change):
    """A fixture's folder, with a function applied to the lines of one file."""
    folder = shutil.copytree(FIXTURE.parent / fixture, tmp_path / fixture, dirs_exist_ok=True)
    (folder / file).write_text("\n".join(change((folder / file).read_text("utf-8").split("\n"))), "utf-8")
    return folder


@pytest.mark.parametrize("name", ["groundfish", "red_snapper", "li2021", "cod_age_size", "crab_size"])
def test_a_shipped_model_raises_no_doubt(name):
    assert not [note for note in simest.read_model(name).notes if ".csv: " in note or ".toml: " in note]


@pytest.mark.parametrize("ending", [[], [""]], ids=["plain", "every line ends in a comma"])
@pytest.mark.parametrize("cells", [["1", "900"], ["1900", "5"]])
def test_a_comma_in_a_number_where_the_last_cell_is_empty(tmp_path, ending, cells):
    rows = [CATCH[0], *(row + ending for row in [CATCH[1], ["2002", *cells, ""], *CATCH[3:]])]
    model = read(tmp_path, "catch.csv", rows)
    assert_noted(model, "catch.csv: line 3: has a cell too many", f"{','.join(cells)} is read as two numbers")
    assert model.data["line_catch"].value[1] == float(cells[1])


def test_a_comma_in_a_number_in_every_row(tmp_path):
    rows = [["year", "value", "note"], ["2001", "14", "200", ""], ["2003", "12", "650.5", ""]]
    model = read(tmp_path, "indices.csv", rows, edits=[("time = 0.25", "cv = 0.2")])
    assert_noted(model, "indices.csv: line 2: has a cell too many", "14,200", "2 rows in all")


@pytest.mark.parametrize("last", ["first survey", "NA"])
def test_a_comma_in_a_number_where_the_last_cell_is_not_empty(tmp_path, last):
    with pytest.raises(InputError, match="line 2: has more cells than the header's 5; if 14,200 is one number"):
        read(tmp_path, "indices.csv", [INDICES[0], ["acoustic", "2001", "14", "200", "0.2", last], *INDICES[2:]])


def test_commas_at_the_ends_of_lines_raise_no_doubt(tmp_path):
    assert_is_small(read(tmp_path, "ages.csv", [AGES[0], *([*row, ""] for row in AGES[1:])]))
    assert_is_small(read(tmp_path, "catch.csv", [*CATCH[:2], [*CATCH[2], ""], *CATCH[3:]]))


@every_form
@pytest.mark.parametrize(
    ("file", "source", "year"), [("indices.csv", "acoustic_index", 2001), ("ages.csv", "trawl_ages", 2002)]
)
def test_rows_pasted_twice(tmp_path, form, file, source, year):
    rows = rows_of(file)
    model = read(tmp_path, file, rows + rows[1:], form)
    assert_noted(model, place(file, form, len(rows) + 1), f"repeats an earlier row of '{source}' for {year}")
    np.testing.assert_equal(model.data[source].value, np.concatenate([SMALL.data[source].value] * 2))


def test_two_samples_of_one_year_raise_no_doubt(tmp_path):
    assert not read(tmp_path, "ages.csv", with_column(AGES, "year", ["2002"] * 4)).notes


def test_any_row_of_data_pasted_twice_in_an_ss3_file(tmp_path):
    """Whichever row of one year is doubled, the data stay the same or a note names the copy."""
    clean = simest.read_model(FIXTURE.parent / "ss3_small")
    lines, kinds = (FIXTURE.parent / "ss3_small" / "data.ss").read_text().split("\n"), set()
    for i in (i for i, line in enumerate(lines) if line.lstrip().startswith("2018 ")):
        model = simest.read_model(edited(tmp_path, "ss3_small", "data.ss", lambda old, i=i: old[: i + 1] + old[i:]))
        changed = [
            name for name, values in model.observed.items() if not np.array_equal(values, clean.observed[name], True)
        ]
        notes = [note for note in model.notes if note not in clean.notes]
        assert len(notes) == len(changed)
        assert all(note.startswith(f"data.ss: line {i + 2}") and "pasted twice" in note for note in notes)
        kinds |= {model.data[name].kind for name in changed}
    assert kinds >= {"catch", "index", "length_composition", "age_composition"}


@pytest.mark.parametrize(
    ("row", "counts", "source"),
    [("2003  205.8", ("10 10", "11 10"), "index_1"), ("2007 2 ", ("18 7 6", "18 8 6"), "gear_2_ages")],
)
def test_a_row_pasted_twice_in_an_iscam_file(tmp_path, row, counts, source):
    def doubled(lines):
        return [line.replace(*counts) for line in lines for _ in range(1 + line.startswith(row))]

    folder = edited(tmp_path, "iscam_small", "small.dat", doubled)
    line = max(i for i, line in enumerate((folder / "small.dat").read_text().split("\n"), 1) if line.startswith(row))
    (note,) = (note for note in simest.read_model(folder).notes if "pasted twice" in note)
    assert note.startswith(f"small.dat: line {line} ") and f"repeats an earlier row of '{source}'" in note


@pytest.mark.parametrize(
    ("old", "new", "hint"),
    [
        ("205.8", "1,205.8", "'1,205.8' on line 33 is read as two numbers"),
        ("0.7 0.3", "0,7 0,3", "'0,7' on line 5 is read as two numbers"),
        ("2003  205.8", "2003  205.8 3 1 0.5\n2003  205.8", "line 34 repeats line 33"),
    ],
)
def test_a_slip_that_shifts_an_iscam_file_is_named(tmp_path, old, new, hint):
    folder = edited(tmp_path, "iscam_small", "small.dat", lambda lines: [line.replace(old, new) for line in lines])
    with pytest.raises(InputError, match=rf"small\.dat: line \d+: .*; {hint}"):
        simest.read_model(folder)


@pytest.mark.parametrize(
    ("fixture", "file", "old", "new", "start"),
    [
        ("ss3_small", "data.ss", "2096 0.15", "2096 15", "data.ss: line 47 "),
        ("iscam_small", "small.ctl", "0.05  # catch sd", "15", "small.ctl: line 25 "),
    ],
)
def test_an_sd_in_percent_in_other_formats(tmp_path, fixture, file, old, new, start):
    folder = edited(tmp_path, fixture, file, lambda lines: [line.replace(old, new) for line in lines])
    notes = simest.read_model(folder).notes
    assert any(note.startswith(start) and note.endswith("where it is now 15.") for note in notes)


@every_form
def test_cvs_in_percent(tmp_path, form):
    model = read(tmp_path, "indices.csv", with_column(INDICES, "cv", ["0.2", "0.2", "25", "0.2", "0.15"]), form)
    assert_noted(model, f"{place('indices.csv', form, 4)}, column 'cv': 'acoustic_index' has a CV of 25", "20% as 0.2")
    assert model.data["acoustic_index"].sd[2] == pytest.approx(np.sqrt(np.log(626)))


@pytest.mark.parametrize("cv", [1, 5])
def test_a_cv_in_percent_in_the_model_file(tmp_path, cv):
    model = read(tmp_path, "catch.csv", CATCH, edits=[("cv = 0.05", f"cv = {cv}")])
    assert_noted(model, f"model.toml: data.trawl_catch.cv: 'trawl_catch' has a CV of {cv},")


def test_a_cv_in_percent_under_a_normal_error(tmp_path):
    rows = with_column(INDICES, "cv", ["20"] * 5)
    model = read(tmp_path, "indices.csv", rows, edits=[("time = 0.25", 'error = "normal"')])
    assert_noted(model, "indices.csv: line 2, column 'cv': 'acoustic_index' has a CV of 20")


def test_one_poor_survey_raises_no_doubt(tmp_path):
    assert not read(tmp_path, "indices.csv", with_column(INDICES, "cv", ["0.2", "1.5", "0.25", "0.2", "0.15"])).notes


@pytest.mark.parametrize("scale", [1, 1e-4, 1e-7])
def test_an_sd_in_the_units_of_the_values(tmp_path, scale):
    values = np.array([14200, 32650, 9100, 3400, 7900]) * scale
    sds = values * [0.2, 0.2, 0.25, 0.2, 0.15]
    rows = across([["year", "2001", "2003", "2005", "2007", "2008"], ["value", *values], ["sd", *sds]])
    model = read(tmp_path, "indices.csv", rows)
    assert_noted(model, "indices.csv: line 2, column 'sd': the sds of 'acoustic_index' are read as those of the log")
    np.testing.assert_equal(model.data["acoustic_index"].sd, sds)
    assert not read(tmp_path, "indices.csv", rows, edits=[("time = 0.25", 'error = "normal"')]).notes


def test_one_sd_in_the_units_of_the_values(tmp_path):
    model = read(tmp_path, "catch.csv", CATCH, edits=[("cv = 0.05", "sd = 150")])
    assert_noted(model, "model.toml: data.trawl_catch.sd:", "on the log scale, where it is now 150")


@every_form
def test_selectivity_in_percent(tmp_path, form):
    rows = SELECTIVITY[:6] + with_column(SELECTIVITY, "line", lambda cell: f"{100 * float(cell):g}")[6:]
    model = read(tmp_path, "selectivity.csv", rows, form)
    assert_noted(model, f"{place('selectivity.csv', form, 9)}, column 'line': the selectivity of 'line' reaches 100")
    assert model.fleets["line"].age_selectivity.values.blocks[0].value == (10, 50, 100, 100, 80)


@every_form
def test_true_among_numbers_is_refused(tmp_path, form):
    for file, column in {"catch.csv": "trawl", "ages.csv": "3", "indices.csv": "cv", "biology.csv": "weight"}.items():
        rows = rows_of(file)
        rows[2][rows[0].index(column)] = "TRUE"
        with pytest.raises(InputError, match=f"(?i){place(file, form, 3)}, column '{column}': .* found 'true'"):
            read(tmp_path, file, rows, form)


@every_form
def test_a_whole_column_of_true_and_false_may_be_meant(tmp_path, form):
    rows = with_column(rows_of("biology.csv"), "maturity", ["FALSE", "FALSE", "TRUE", "TRUE", "TRUE"])
    model = read(tmp_path, "biology.csv", rows, form)
    assert_noted(model, f"{place('biology.csv', form, 2)}, column 'maturity': TRUE and FALSE are read as 1 and 0")
    assert model.maturity.values.value == (0, 0, 1, 1, 1)
    rows = [[*row, use] for row, use in zip(AGES, ["use", "TRUE", "FALSE", "1", "TRUE"], strict=True)]
    model = read(tmp_path, "ages.csv", rows, form)
    assert model.data["trawl_ages"].use.tolist() == [True, False, True, True] and not model.notes


@every_form
def test_a_row_of_data_that_starts_with_a_hash(tmp_path, form):
    def labelled(*notes):
        return [[note, *row] for note, row in zip(["note", *notes], AGES, strict=True)]

    model = read(tmp_path, "ages.csv", labelled("ok", "#2 trip", "ok", "ok"), form)
    assert_noted(model, f"{place('ages.csv', form, 3)}: looks like a row of data, but starts with #")
    assert model.data["trawl_ages"].year.tolist() == [2002, 2006, 2008]
    assert_is_small(read(tmp_path, "ages.csv", labelled("#1", "#2", "#3", "#4"), form))
    with pytest.raises(InputError, match=r"no row for age 2 \(.* 3 starts with #"):
        read(tmp_path, "biology.csv", with_column(rows_of("biology.csv"), "age", ["1", "#2", "3", "4", "5"]), form)


@pytest.mark.parametrize(
    ("form", "shown"), [("tabs", "1.250"), ("semicolons", "1,250"), ("workbook", "1.250"), ("commas", "1.250")]
)
def test_a_mark_that_may_be_of_thousands(tmp_path, form, shown):
    rows = with_column(CATCH, "trawl", ["1.250", "1.900", "2.840", "3.500", "4.100", "3.650", "2.900", "950"])
    model = read(tmp_path, "catch.csv", with_column(rows, "line", lambda cell: cell[:3]), form, as_text=True)
    assert_noted(model, f"{place('catch.csv', form, 2)}: '{shown}' is read as 1.25", "if it marks thousands")
    assert model.data["trawl_catch"].value[0] == 1.25
    assert not read(tmp_path, "catch.csv", rows, form, as_text=True).notes  # 340.5 shows what the mark is


def test_the_numbers_of_a_workbook_say_nothing_of_the_marks_in_its_text(tmp_path):
    read(tmp_path, "catch.csv", CATCH, "workbook")
    book = openpyxl.load_workbook(tmp_path / "data.xlsx")
    book.active["B3"] = "1.900"
    book.save(tmp_path / "data.xlsx")
    assert_noted(simest.read_model(tmp_path), "data.xlsx: sheet 'Sheet', row 3: '1.900' is read as 1.9")


@pytest.mark.parametrize("form", ["commas", "workbook"])
def test_three_decimals_raise_no_doubt_where_the_mark_is_known(tmp_path, form):
    rows = with_column(with_column(CATCH, "trawl", ["1.251"] * 8), "line", lambda cell: cell[:3])
    assert not read(tmp_path, "catch.csv", rows, form).notes


@every_form
@pytest.mark.parametrize(
    ("age", "sign"),
    [
        ("1", "there is no bin for the model's first age, 1"),
        ("2", "there is no bin between 1 and 3"),
        ("3", "there is no bin between 2 and 4"),
        ("4", "there is no bin between 3 and 5"),
        ("5", "there is no bin for the model's last age, 5"),
    ],
)
def test_a_composition_without_the_column_of_a_bin(tmp_path, form, age, sign):
    model = read(tmp_path, "ages.csv", without(with_column(AGES, "sample_size", ["20"] * 4), age), form)
    assert_noted(model, f"{place('ages.csv', form, 1)}: a bin of 'trawl_ages' may be missing, since {sign}")
    assert model.data["trawl_ages"].bins == tuple(each for each in range(1, 6) if each != int(age))


def test_bins_that_are_listed_or_end_in_a_plus_group_raise_no_doubt(tmp_path):
    rows = without(with_column(AGES, "sample_size", ["20"] * 4), "5")
    listed = ('"ages.csv"', '"ages.csv"\nbins = { first = 1, last = 4, step = 1 }')
    model = read(tmp_path / "listed", "ages.csv", rows, edits=[listed])
    assert not model.notes and not simest.read_model(simest.convert(model, tmp_path / "converted")).notes
    assert not read(tmp_path, "ages.csv", [[*rows[0][:-1], "4+"], *rows[1:]]).notes


@pytest.mark.parametrize(("shares", "whole"), [(False, "their sample size"), (True, "1")])
def test_a_lost_end_bin_of_lengths_shows_in_the_sums(tmp_path, shares, whole):
    folder, file = simest.init("crab_size", tmp_path / "model"), tmp_path / "model" / "retained_sizes.csv"
    table = pd.read_csv(file, index_col=["year", "sample_size"])
    (table / 100 if shares else table).drop(columns=["90", "98"]).to_csv(file)
    note = simest.read_model(folder).notes[-1]
    assert note.startswith("retained_sizes.csv: line 1: ") and f"most rows add up to less than {whole};" in note


def test_a_bin_that_one_sex_lacks_is_named(tmp_path):
    folder, file = simest.init("groundfish", tmp_path / "model"), tmp_path / "model" / "lengths.csv"
    pd.read_csv(file).drop(columns="m48").to_csv(file, index=False)
    with pytest.raises(InputError, match=r"lengths\.csv: header: the bin m48 has no columns"):
        simest.read_model(folder)


def test_a_converted_model_has_each_note_once(tmp_path):
    model = read(tmp_path / "model", "indices.csv", INDICES + INDICES[1:])
    assert simest.read_model(simest.convert(model, tmp_path / "converted")).notes == model.notes


@pytest.mark.parametrize("doubtful", ["operating_models.a", "estimation_models.b"])
def test_the_notes_are_printed_by_check_fit_and_studies(tmp_path, capsys, doubtful):
    (note,) = read(tmp_path / "model", "indices.csv", with_column(INDICES, "cv", ["20"] * 5)).notes
    models = dict.fromkeys(["operating_models.a", "estimation_models.b"], FIXTURE) | {doubtful: tmp_path / "model"}
    tables = "".join(f"[{key}]\nmodel = '{path}'\n" for key, path in models.items())
    (tmp_path / "study.toml").write_text(f'kind = "cross_test"\nreplicates = 1\n{tables}', "utf-8")
    for command in [
        ["check", tmp_path / "model"],
        ["fit", tmp_path / "model", "--out", tmp_path / "fit", "--no-report"],
        ["check", tmp_path / "study.toml"],
        ["run", tmp_path / "study.toml", "--out", tmp_path / "study", "--jobs", "1", "--no-report"],
    ]:
        with pytest.raises(SystemExit, match="0"):
            main(list(map(str, command)))
        assert "".join(capsys.readouterr()).count(note) == 1, command
