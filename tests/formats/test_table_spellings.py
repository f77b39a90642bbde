"""However a valid table is headed, spelt or surrounded, it gives the clean model."""

import tempfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from saved_tables import FILES, FORMS, SMALL, across, as_long, assert_is_small, place, read, rows_of, with_column

import simest
from simest import InputError

every_form = pytest.mark.parametrize("form", FORMS)
AGES, CATCH, INDICES = map(rows_of, ("ages.csv", "catch.csv", "indices.csv"))
BY_FLEET = [('value = "trawl"\n', ""), ('value = "line"\n', "")]
BINS = ["X{}", "a{}", "age{}", "Age {}", "Age.{}", "age_{}", "{}"]
BLANKS = ["", "n.a.", "ND", "--", "<NA>", "NA", "n.d."]
TITLES = [
    [["Catch by year"]],
    [["Table 2. Data by fleet", " year", " and age"], []],
    [["Year", "2024"], ["Version", "3"], []],
    [["Stock", "year", "age"]],
    [["# by fleet", "year", "age"]],
]
FOOTNOTES = [
    [["Source: logbooks"]],
    [[], ["* Provisional", " as of 2009"]],
    [["Source: the survey office", " 2024"]],
    [["Notes"], ["1) The year 2005 is lost."], ["2008 is provisional"]],
    [["Source", "logbooks"]],
]


def in_percent(cell):
    return f"{Decimal(cell).scaleb(2):f}%"


def spaced(cell, gap=" "):
    return cell and f"{Decimal(cell):,}".replace(",", gap)


def beside(rows, notes, gap=1):
    """With notes to the right of some rows, by their position."""
    return [[*row, *[""] * gap, notes[i]] if i in notes else row for i, row in enumerate(rows)]


def written_once(rows, count):
    """With the first cells of a row left empty where they are those of the row above."""
    return [
        [*[""] * count, *row[count:]] if i > 1 and row[:count] == rows[i - 1][:count] else row
        for i, row in enumerate(rows)
    ]


@every_form
@pytest.mark.parametrize("spelling", BINS[:-1])
def test_bins_are_headed_as_r_and_spreadsheets_write_them(tmp_path, form, spelling):
    header = ["Yr", "sample_size", *map(spelling.format, range(1, 6))]
    assert_is_small(read(tmp_path, "ages.csv", [header, *AGES[1:]], form))


@pytest.mark.parametrize("spelling", ["{sex}_length_{edge}", "{sex}L{edge}", "{long} {edge}"])
def test_so_are_length_bins_by_sex(tmp_path, spelling):
    folder = simest.init("groundfish", tmp_path / "model")
    table = pd.read_csv(tmp_path / "model" / "lengths.csv")
    names = {"f": "Female", "m": "Male"}
    headings = {name: spelling.format(sex=name[0], long=names[name[0]], edge=name[1:]) for name in table.columns[3:]}
    table.rename(columns=headings).to_csv(tmp_path / "model" / "lengths.csv", index=False)
    np.testing.assert_equal(simest.read_model(folder).as_dict(), simest.read_model("groundfish").as_dict())


def test_a_length_is_not_taken_for_an_age(tmp_path):
    with pytest.raises(InputError, match="header: the column 'length1' is not a bin"):
        read(tmp_path, "ages.csv", [[*AGES[0][:2], *(f"length{age}" for age in range(1, 6))], *AGES[1:]])


def test_years_and_ages_that_run_across_may_be_spelt_so_too(tmp_path):
    years, *fleets = across(CATCH)
    years = [f"X{year}" for year in years[1:]]
    assert_is_small(read(tmp_path, "catch.csv", [["Yr", *years], *fleets]))
    rows = [["fleet", *years, "Total"], *([*row, "9999"] for row in fleets)]
    assert_is_small(read(tmp_path, "catch.csv", rows, edits=BY_FLEET))
    ages, *others = across(rows_of("biology.csv"))
    assert_is_small(read(tmp_path, "biology.csv", [["age", *(f"Age {age}" for age in ages[1:])], *others]))


SURROUNDINGS = {
    **{f"title {i}": lambda rows, title=title: [*title, *rows] for i, title in enumerate(TITLES)},
    **{f"footnote {i}": lambda rows, lines=lines: [*rows, *lines] for i, lines in enumerate(FOOTNOTES)},
    "a footnote with a date": lambda rows: [*rows, ["Compiled in March", " 2024"]],
    "a column of prose": lambda rows: beside(
        rows, {0: "where it is from"} | dict.fromkeys(range(1, 11), "logs"), gap=0
    ),
    "notes that say year": lambda rows: beside(rows, {0: "note 2:", 1: "year", 2: "age"}, gap=0),
    "rows of blanks": lambda rows: [rows[0], ["---"] * len(rows[0]), *rows[1:], ["NA"] * len(rows[0])],
    "header after #": lambda rows: [[f"# {rows[0][0]}", *rows[0][1:]], *rows[1:]],
    "units after #": lambda rows: [rows[0], [f"# {rows[0][0]}", "year", "age"], *rows[1:]],
    "notes apart": lambda rows: beside(rows, {0: "Checked 2024", 2: "see p. 4", 3: "17.5"}),
    "notes alongside": lambda rows: beside(rows, {0: "From: the 2024 report"}, gap=0),
    "a note lower than the table": lambda rows: [*rows, [*[""] * len(rows[0]), "", "checked"]],
}


@pytest.mark.parametrize("name", SURROUNDINGS)
def test_what_surrounds_a_table_is_left_out(tmp_path, name):
    for file, form in zip(FILES, [*FORMS, "workbook"], strict=True):
        assert_is_small(read(tmp_path, file, SURROUNDINGS[name](rows_of(file)), form))


@every_form
def test_a_note_may_touch_the_table_but_a_column_needs_its_heading(tmp_path, form):
    assert_is_small(read(tmp_path, "catch.csv", beside(CATCH, {4: "provisional"}, gap=0), form))
    with pytest.raises(
        InputError, match=f"{place('catch.csv', form, 2)}: has a value in column 4, which has no header"
    ):
        read(tmp_path, "catch.csv", beside(CATCH, dict.fromkeys(range(1, 9), "north"), gap=0), form)


@pytest.mark.parametrize(
    ("file", "last", "message"),
    [
        ("catch.csv", ["2008*", "2400", "380"], "found '2008\\*'"),
        ("catch.csv", ["2OO8", "2400", ""], "found '2OO8'"),
        ("catch.csv", ["late 2008", "2400", ""], "found 'late 2008'"),
        ("catch.csv", ["note", "2400", "380"], "found 'note'"),
        ("catch.csv", ["2008 2400 380"], "has 1 cells"),
        ("indices.csv", ["acoustic", "", "7900", "0.15", "a long note on this"], "column 'year': is blank"),
        ("indices.csv", ["acoustic;2008;7900;0.15;"], "has 1 cells"),
        ("indices.csv", ["acous"], "may have been cut short"),
    ],
)
def test_a_damaged_last_row_does_not_pass_for_a_footnote(tmp_path, file, last, message):
    rows = [*rows_of(file)[:-1], last]
    with pytest.raises(InputError, match=f"{file}: line {len(rows)}.*{message}"):
        read(tmp_path, file, rows)


def test_a_last_row_that_begins_like_a_footnote_is_data(tmp_path):
    notes = ["note", "", "", "", "Note: a new vessel"]
    assert_is_small(read(tmp_path, "ages.csv", [[note, *row] for note, row in zip(notes, AGES, strict=True)]))


@every_form
def test_percentages_spaced_thousands_and_blanks(tmp_path, form):
    assert_is_small(read(tmp_path, "indices.csv", with_column(INDICES, "cv", in_percent), form))
    assert_is_small(read(tmp_path, "biology.csv", with_column(rows_of("biology.csv"), "maturity", in_percent), form))
    for gap, blank in zip(" \u00a0\u202f'", BLANKS[1:], strict=False):
        rows = with_column(CATCH, "trawl", [spaced(row[1], gap) for row in CATCH[1:]])
        assert_is_small(
            read(tmp_path, "catch.csv", with_column(rows, "line", [row[2] or blank for row in rows[1:]]), form)
        )


def test_a_fleet_may_be_called_nd(tmp_path):
    assert_is_small(
        read(tmp_path, "catch.csv", [["year", "trawl", "ND"], *CATCH[1:]], edits=[('value = "line"', 'value = "ND"')])
    )


def test_a_percentage_beside_a_bare_one_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 4, column 'cv': '25' has no % sign, but '20%' has"):
        read(tmp_path, "indices.csv", with_column(INDICES, "cv", ["20%", "20%", "25", "20%", "15%"]))
    with pytest.raises(InputError, match="line 2, column '2': '9' has no % sign, but '2%' has"):
        read(tmp_path, "ages.csv", with_column(AGES, "1", lambda cell: f"{cell}%"))


def test_merged_labels_count_in_every_row(tmp_path):
    assert_is_small(read(tmp_path, "indices.csv", INDICES, "workbook", merged=["A2:A3", "A5:A6", "D2:D3"]))
    blocks = ["A2:A6", "B2:B6", "A7:A11", "B7:B11"]
    assert_is_small(read(tmp_path, "selectivity.csv", rows_of("selectivity.csv"), "workbook", merged=blocks))


@every_form
def test_so_do_labels_that_are_written_once(tmp_path, form):
    assert_is_small(read(tmp_path, "indices.csv", written_once(INDICES, 1), form))
    assert_is_small(read(tmp_path, "selectivity.csv", written_once(rows_of("selectivity.csv"), 2), form))
    assert_is_small(read(tmp_path, "ages.csv", written_once(as_long(AGES), 2), form))


def test_a_label_that_is_only_forgotten_is_not_filled_in(tmp_path):
    with pytest.raises(InputError, match="line 4, column 'fleet': is blank"):
        read(
            tmp_path, "indices.csv", with_column(INDICES, "fleet", ["acoustic", "acoustic", "", "acoustic", "acoustic"])
        )
    with pytest.raises(InputError, match=r"line 7, column 'year': is blank; .* totals"):
        read(tmp_path, "indices.csv", [*INDICES, ["acoustic", "", "51250.75", "1", ""]])


def test_a_merged_catch_counts_once(tmp_path):
    model = read(tmp_path, "catch.csv", CATCH, "workbook", merged=["B3:B4"])
    np.testing.assert_equal(model.data["trawl_catch"].value[:4], [1250.5, 1900, np.nan, 3500])
    assert model.notes == (
        "data.xlsx: sheet 'Sheet', row 4: the cell of 'trawl' is merged with the one above, and is read as blank.",
    )


@every_form
@pytest.mark.parametrize(
    ("headings", "spelling"), [(("Age", "Count"), "{}"), (("age_bin", "n"), "Age {}"), (("name", "value"), "X{}")]
)
def test_a_composition_in_long_form(tmp_path, form, headings, spelling):
    rows = with_column(as_long(AGES, headings), headings[0], spelling.format)
    assert_is_small(read(tmp_path, "ages.csv", rows, form))


def test_ages_at_length_in_long_form_without_their_empty_bins(tmp_path):
    folder, file = simest.init("cod_age_size", tmp_path / "model"), tmp_path / "model" / "survey_ages.csv"
    wide = pd.read_csv(file).reset_index()
    long = wide.melt(list(wide.columns[:5]), var_name="age", value_name="count").sort_values("index", kind="stable")
    long[long["count"] > 0].drop(columns="index").to_csv(file, index=False)
    model, clean = simest.read_model(folder), simest.read_model("cod_age_size")
    np.testing.assert_equal(model.data["survey_ages"].as_dict(), clean.data["survey_ages"].as_dict())
    assert model.notes[-1].startswith("survey_ages.csv: line 2: the sample that begins here has no row for some bins")


@every_form
@pytest.mark.parametrize("file", FILES)
def test_a_row_of_units_and_a_total_row_are_left_out_and_called_that(tmp_path, form, file):
    header, *rows = rows_of(file)
    others = len(header) - 2
    rows = [header, ["", "", *["(t)"] * others], *rows, ["Total", "", *["99"] * others]]
    units = f"{place(file, form, 2)}: is left out as a row of units, and no number is converted."
    assert_is_small(
        read(tmp_path, file, rows, form), [units, f"{place(file, form, len(rows))}: is left out as a total row."]
    )


@pytest.mark.parametrize(
    ("file", "rows", "message"),
    [
        ("indices.csv", [*INDICES, ["Total", "2008", "9", "1", ""]], "line 7, column 'fleet': this is a total row"),
        ("ages.csv", [*as_long(AGES), ["2008", "80", "Total", "80"]], "line 22, column 'age': .* this is a total row"),
        ("ages.csv", AGES * 2, "line 6: repeats the header"),
        ("catch.csv", [*CATCH[:3], ["New logbooks"], *CATCH[3:]], "line 4: is text among the rows of data"),
        ("catch.csv", with_column(CATCH, "line", ["1,000.5"] * 8), "line 2, .* write it without thousands marks"),
        ("catch.csv", with_column(CATCH, "line", ["(5)"] * 8), "line 2, .* put a minus sign in front"),
    ],
)
def test_a_refusal_names_its_cause_and_no_other(tmp_path, file, rows, message):
    with pytest.raises(InputError, match=f"{file}: {message}") as refusal:
        read(tmp_path, file, rows)
    assert "every catch is blank" not in str(refusal.value)


def test_a_file_of_parameters_is_read_in_the_same_way(tmp_path):
    path = tmp_path / "values.csv"
    rows = "recruitment.steepness,80%\nrecruitment.log_r0,0.5e1\n"
    path.write_text(f"Name, as in the report\n# name,value\n{rows}#mortality.rate,0.2\nSource: a fit, 2024\n")
    model = simest.read_model(SMALL, parameters=path)
    assert (model.recruitment.steepness.value, model.recruitment.log_r0.value) == (0.8, 5)
    assert model.mortality.rate.value == 0.3
    assert model.notes == (
        "values.csv: line 5: looks like a row of data, but starts with #, so it is left out as a comment.",
    )
    for last, message in {
        "Total,6": "this is a total row",
        "fleets.long line.x,3": "no such",
        "mortality.ra": "cut short",
    }.items():
        path.write_text(f"name,value\n{rows}{last}")
        with pytest.raises(InputError, match=f"values.csv: line 4: .*{message}"):
            simest.read_model(SMALL, parameters=path)


def respelt(rows, choose):
    """With each cell in one of its spellings."""

    def cell_in(column, cell):
        if column in ("cv", "maturity") or (column == "line" and "age" in rows[0]):
            return choose([cell, in_percent(cell)])
        if column in ("trawl", "line", "value"):
            return spaced(cell, choose(["", " ", "\u00a0", "\u202f"])) or choose(BLANKS)
        return cell

    return [rows[0], *([cell_in(*pair) for pair in zip(rows[0], row, strict=True)] for row in rows[1:])]


def laid_out(file, rows, choose):
    if file == "ages.csv":
        rows = [[*rows[0][:2], *(choose(BINS).format(age) for age in rows[0][2:])], *rows[1:]]
        long = as_long(rows, (choose(["age", "bin"]), choose(["value", "count", "n"])))
        return choose([rows, long, written_once(long, 2)])
    if file in ("catch.csv", "biology.csv"):
        key, *numbers = across(rows)[0]
        spelling = choose(BINS if key == "age" else ["{}", "X{}"])
        return choose([rows, [[key, *map(spelling.format, numbers)], *across(rows)[1:]]])
    return choose([rows, written_once(rows, 1 if file == "indices.csv" else 2)])


def surrounded(rows, choose):
    header = [choose([name, "Yr"]) if name == "year" else choose([name, name.title()]) for name in rows[0]]
    header[0] = choose(["", "", "#", "# "]) + header[0]
    rows = beside([header, *rows[1:]], choose([{}, {1: "see p. 4"}, {0: "Checked 2024", 2: "new gear"}]))
    return [*choose([[], *TITLES]), *rows, *choose([[], *FOOTNOTES])]


@pytest.mark.slow
@settings(max_examples=150)
@given(st.sampled_from(FILES), st.sampled_from(list(FORMS)), st.booleans(), st.data())
def test_any_mix_of_spellings_gives_the_clean_model(file, form, is_padded, data):
    def choose(choices):
        return data.draw(st.sampled_from(choices))

    rows = surrounded(laid_out(file, respelt(rows_of(file), choose), choose), choose)
    width = max(map(len, rows)) if is_padded else 0  # as a spreadsheet saves text
    with tempfile.TemporaryDirectory() as folder:
        assert_is_small(read(Path(folder), file, [row + [""] * (width - len(row)) for row in rows], form))
