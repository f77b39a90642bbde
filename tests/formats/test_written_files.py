"""What `convert` and `simulate` write reads back as the model and the data that they were given."""

import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from part_examples import BASE
from small_ss3 import SMALL, write

import simest
from simest.cli import main
from simest.errors import InputError
from simest.formats.native.toml_text import Inline, toml_text
from simest.formats.ss3.starter import read_starter

SCALARS = st.booleans() | st.text(st.characters(codec="utf-8")) | st.floats(allow_nan=False) | st.integers(-9, 9999)
KEYS = st.text(st.characters(codec="utf-8"), max_size=70)


def tables(values):
    return st.dictionaries(KEYS, values, max_size=4) | st.dictionaries(KEYS, values, max_size=4).map(Inline)


@given(tables(st.recursive(SCALARS, lambda inner: tables(inner) | st.lists(inner, max_size=9), max_leaves=25)))
def test_any_settings_read_back_from_their_toml(settings):
    assert tomllib.loads(toml_text(settings)) == settings


@pytest.mark.parametrize("name", ["groundfish", "red_snapper"])
def test_a_shipped_model_converts_to_itself(name, tmp_path):
    simest.convert(name, tmp_path)
    np.testing.assert_equal(simest.read_model(tmp_path).as_dict(), simest.read_model(name).as_dict())


def test_defaults_go_without_saying(tmp_path):
    settings = tomllib.loads(simest.convert(BASE, tmp_path).read_text())
    assert settings["weight"] == {"kind": "allometric", "coefficient": 1e-5, "exponent": 3}
    assert settings["lengths"] == {"first": 5, "last": 65, "step": 5}
    assert settings["data"]["catch"] == {"kind": "catch", "fleet": "trawl", "table": "catch.csv"}
    assert list(pd.read_csv(tmp_path / "catch.csv")) == ["year", "value", "sd"]


def test_awkward_names_get_safe_files(tmp_path):
    index = BASE.data["index"].as_dict()
    model = BASE.with_settings({"data": dict.fromkeys(("Index", "a/b\\c", "NUL", "日本", 'say "x"'), index)})
    np.testing.assert_equal(simest.read_model(simest.convert(model, tmp_path)).as_dict(), model.as_dict())
    assert {"index_2.csv", "a_b_c.csv", "nul_table.csv", "table.csv"} < {path.name for path in tmp_path.iterdir()}


def test_no_file_that_exists_is_changed(tmp_path):
    simest.convert(BASE, tmp_path)
    simest.convert(BASE, tmp_path)
    (tmp_path / "model.toml").unlink()
    (tmp_path / "index.csv").write_text("mine")
    with pytest.raises(InputError, match=r"index\.csv: already exists"):
        simest.convert(BASE, tmp_path)
    assert (tmp_path / "index.csv").read_text() == "mine" and not (tmp_path / "model.toml").exists()


def test_simulated_data_are_those_that_a_bootstrap_fits(groundfish, tmp_path):
    paths = simest.simulate(groundfish, tmp_path, 2, seed=7)
    assert paths == [tmp_path / "data_001" / "model.toml", tmp_path / "data_002" / "model.toml"]
    refits = simest.bootstrap(groundfish, n=2, seed=7, jobs=1, hessian=False).fits["objective"]
    assert [simest.fit(path, hessian=False).objective for path in paths] == pytest.approx(refits.tolist(), abs=1e-5)


def test_native_data_without_noise_leave_no_residual(groundfish, tmp_path):
    simest.simulate(groundfish, tmp_path, 0, estimate=False)
    residuals = simest.fit(tmp_path / "expected", estimate=False, hessian=False).fits["residual"]
    assert residuals.abs().max() < 1e-3


@pytest.mark.parametrize(
    "edits",
    [{}, {"more catches": "2015 1 1 40 0.05"}, {"seasons": "2", "months in the season": "6 6", "catch Line *": {1: 0}}],
    ids=["as written", "a catch in two rows", "catches spread over seasons"],
)
def test_an_ss3_data_file_holds_the_simulated_data(edits, tmp_path):
    model = simest.read_model(write(tmp_path, edits))
    (native,) = simest.simulate(model, tmp_path / "native", 1, estimate=False)
    (written,) = simest.simulate(tmp_path, tmp_path / "ss3", 1, estimate=False)
    assert written.name == "data_boot_001.ss" and "# index 2016" in written.read_text()
    written.replace(tmp_path / "data.ss")
    assert_same_data(simest.read_model(tmp_path), simest.read_model(native))


def test_simulate_needs_no_par_file_but_the_one_that_it_is_given(tmp_path):
    write(tmp_path, {"use the par file": "1"})
    (written,) = simest.simulate(tmp_path, tmp_path / "out", 1, parameters=SMALL / "ss3.par", estimate=False)
    (expected,) = simest.simulate(SMALL, tmp_path / "small", 1, parameters=SMALL / "ss3.par", estimate=False)
    assert written.read_text() == expected.read_text()


@pytest.mark.parametrize("name", ["Simple_with_Discard", "BigSkate_2019"])
def test_a_cv_follows_its_value_so_that_the_sd_stays(reference, name, tmp_path):
    folder = shutil.copytree(reference / "ss3" / name, tmp_path / "model", copy_function=shutil.copyfile)
    (native,) = simest.simulate(simest.read_model(folder), tmp_path / "native", 1, estimate=False)
    (written,) = simest.simulate(folder, tmp_path / "ss3", 1, estimate=False)
    read_starter(folder / "starter.ss").data.write_bytes(written.read_bytes())
    ours, theirs = simest.read_model(folder), simest.read_model(native)
    names = [name for name, source in ours.data.items() if source.kind in ("discards", "mean_body_size")]
    assert len(names) > 1
    for name in names:
        kept = theirs.data[name].value > 0
        np.testing.assert_allclose(ours.data[name].value[kept], theirs.data[name].value[kept], rtol=1e-10)
        np.testing.assert_allclose(ours.data[name].sd, theirs.data[name].sd, rtol=1e-9)


def assert_same_data(ours, theirs):
    assert ours.data.keys() == theirs.data.keys()
    for name, source in ours.data.items():
        drawn = theirs.data[name]
        drawn = drawn.replace(value=np.where(getattr(drawn, "measured", True), drawn.value, source.value))
        for column in source.columns():
            np.testing.assert_allclose(getattr(source, column), getattr(drawn, column), rtol=1e-10, err_msg=name)


def test_the_commands(tmp_path, capsys):
    for arguments, file in ((["convert"], "model.toml"), (["simulate", "-n", "1"], "data_boot_001.ss")):
        with pytest.raises(SystemExit, match="0"):
            main([*arguments, str(SMALL), "--out", str(tmp_path)])
        assert (tmp_path / file).is_file() and str(tmp_path) in capsys.readouterr().out
