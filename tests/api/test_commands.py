"""The commands, their exit statuses, and the files that scripts outside the project rely on."""

import json
import os
import re
from pathlib import Path

import pandas as pd
import pytest
from new_process import output_of_python

import simest
from simest.cli import main


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Runs a command line in an empty folder. Returns its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        with pytest.raises(SystemExit) as stopped:
            main(line.split())
        return stopped.value.code, *capsys.readouterr()

    return run


def header(path):
    return Path(path).read_text("utf-8").partition("\n")[0]


def test_the_version(command):
    assert command("--version") == (0, f"simest {simest.__version__}\n", "")


def test_init_check_fit_and_report(command):
    assert "red_snapper" in command("init")[1]
    assert command("init groundfish stock")[0] == 0
    assert command("init groundfish stock")[0] == 2
    status, output, _ = command("check stock/model.toml")
    assert status == 0
    assert "45 estimated parameters" in output and "matches finite differences" in output

    assert command("fit stock --out fit --no-report")[0] == 0
    summary = json.loads(Path("fit/summary.json").read_text("utf-8"))
    fixed = (
        "format_version objective components converged max_gradient n_parameters reference_points seconds provenance"
    )
    assert set(fixed.split()) <= set(summary)
    assert {"r0", "ssb0", "msy", "f_msy", "ssb_msy", "msy_basis"} <= set(summary["reference_points"])
    assert {"versions", "seed", "settings", "input_hash"} <= set(summary["provenance"])
    assert sum(summary["components"].values()) == pytest.approx(summary["objective"])
    assert header("fit/timeseries.csv") == "year,quantity,value,se"
    assert header("fit/parameters.csv") == "name,value,se,lower,upper,phase,on_bound"
    assert len(pd.read_csv("fit/fits.csv")) == sum(each.value.size for each in simest.read_model("stock").data.values())
    assert not Path("fit/report.html").exists()
    assert command("report fit")[0] == 0
    assert Path("fit/report.html").is_file()

    again = "fit stock --out again --parameters fit/parameters.csv --no-estimate --no-hessian --no-report"
    assert command(again)[0] == 0
    assert simest.read_results("again").objective == pytest.approx(summary["objective"], abs=1e-9)


@pytest.mark.parametrize("study", ["selftest", "bootstrap"])
def test_the_files_of_a_study(command, study):
    status, output, errors = command(f"{study} groundfish --out out -n 3 --seed 4 --jobs 1")
    assert (status, "3 of 3" in errors, "report.html" in output) == (0, True, True)
    summary = json.loads(Path("out/summary.json").read_text("utf-8"))
    assert [summary[key] for key in ("format_version", "replicates", "fits", "failed_fits")] == [1, 3, 3, 0]
    assert summary["provenance"]["seed"] == 4
    assert header("out/summary.csv").startswith("operating_model,procedure,quantity,year,metric,value,mc_se,")
    assert {"median_relative_error", "rmse", "coverage_95"} <= set(pd.read_csv("out/summary.csv")["metric"])
    columns = "operating_model procedure replicate year quantity truth estimate se"
    assert pd.read_parquet("out/results").columns.tolist() == columns.split()


def test_check_says_how_fish_are_counted(command):
    assert re.match(r"crab_size: by size, years \d+ to \d+, recruits of age \d+, ", command("check crab_size")[1])


def test_a_fit_that_does_not_converge_exits_with_3_and_is_still_written(command):
    path = simest.init("groundfish", "stock")
    path.write_text(
        path.read_text("utf-8") + '\n[fecundity]\nkind = "per_weight"\nintercept = { value = 1, phase = 1 }\n'
    )
    status, output, _ = command("fit stock --out fit")
    assert (status, "fecundity.intercept" in output) == (3, True)
    assert Path("fit/timeseries.csv").is_file()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit red_snaper --out out", "did you mean 'red_snapper'?"),
        ("fit GROUNDFISH --out out", "did you mean 'groundfish'?"),
        ("fit . --out out", "holds no starter.ss"),
        ("fit groundfish --out out --parameters absent.csv", "absent.csv: cannot be read"),
        ("fit groundfish --out mine", "mine/fits.csv: is not from an earlier fit"),
        ("fit groundfish --out mine/fits.csv", "cannot be written"),
        ("selftest groundfish --out mine -n 2", "not a study"),
        ("selftest groundfish --out out -n 0", "-n"),
        ("run groundfish --out out", "choose from data_limited, "),
        ("report mine", "holds no results"),
        ("init cod", "choose from"),
    ],
)
def test_bad_input_exits_with_2_and_touches_nothing(command, line, message):
    Path("mine").mkdir()
    Path("mine/fits.csv").write_text("my own")
    status, _, errors = command(line)
    assert status == 2
    assert message in errors.replace(os.sep, "/")
    assert [path.as_posix() for path in sorted(Path().rglob("*"))] == ["mine", "mine/fits.csv"]
    assert Path("mine/fits.csv").read_text("utf-8") == "my own"


def test_an_error_in_a_plug_in_names_its_line(command):
    Path("bad.py").write_text(
        "import simest\n"
        "class Cut(simest.Selectivity, kind='test_cut'):\n"
        "    at: simest.Value = simest.parameter('cm', 0, 99, 'where it is cut')\n"
        "    def curve(self, x):\n"
        "        return x if self.at > 30 else 0 * x\n"
    )
    path = simest.init("groundfish", "stock")
    path.write_text(
        path.read_text("utf-8")
        + '\n[surveys.trawl.age_selectivity]\nkind = "test_cut"\nat = { value = 9, phase = 1 }\n'
    )
    assert "need their plug-in file" in command("check stock")[2]
    status, _, errors = command("check stock --plugin bad.py")
    assert status == 2
    assert "bad.py: line 5" in errors
    assert "np.where" in errors


@pytest.mark.slow
def test_demo(command):
    status, output, _ = command("demo")
    result = simest.read_results("simest-demo")
    assert status == 0
    assert 4 <= len(output.splitlines()) <= 14
    assert result.fit.converged
    assert result.closed_loop.info["fits"] > 0
    assert result.selftest.info["failed_fits"] == result.closed_loop.info["failed_replicates"] == 0
    assert Path("simest-demo/report.html").stat().st_size > 50_000


def test_help_loads_nothing_heavy():
    code = "import sys, simest.cli; print([name for name in ('numpy', 'numba', 'pandas') if name in sys.modules])"
    assert output_of_python(code) == "[]"
