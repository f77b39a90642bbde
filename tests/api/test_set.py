"""`--set`, on every command that takes a model."""

import pytest
import typer

import simest
from simest.cli import app, main
from simest.cli.options import changes


def run(*words):
    with pytest.raises(SystemExit) as stopped:
        main(list(map(str, words)))
    return stopped.value.code


def test_values_are_written_as_in_a_model_file():
    given = ["a.b=0.5", "c = exact", "d=false", "e={ factor = 2 }", "f=[1, 2]", 'g="1=2"']
    assert changes(given) == {"a.b": 0.5, "c": "exact", "d": False, "e": {"factor": 2}, "f": [1, 2], "g": "1=2"}


@pytest.mark.slow
def test_it_changes_the_model_that_is_fitted_or_written(tmp_path):
    words = "--set", "mortality.rate=0.15", "--set", "data.recruit_index=false"
    assert run("convert", "groundfish", "--out", tmp_path / "model", *words) == 0
    written = simest.read_model(tmp_path / "model")
    assert (written.mortality.rate.value, "recruit_index" in written.data) == (0.15, False)
    assert (
        run("fit", "groundfish", "--out", tmp_path / "fit", "--no-estimate", "--no-hessian", "--no-report", *words) == 0
    )
    expected = simest.fit(written, estimate=False, hessian=False).objective
    assert simest.read_results(tmp_path / "fit").objective == pytest.approx(expected)


COMMANDS = {
    name: {flag for each in command.params for flag in each.opts}
    for name, command in typer.main.get_command(app).commands.items()
    if any("MODEL" in (each.metavar or "") for each in command.params)
}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_that_takes_a_model_passes_it_on(name, tmp_path, capsys):
    out = ["--out", tmp_path / "out"] * ("--out" in COMMANDS[name])
    models = ["groundfish", "li2021"][: 1 + (name == "compare")]
    assert run(name, *models, *out, "--set", "mortality.rat=0.1") == 2
    assert "set.mortality.rat: unknown key; did you mean 'rate'" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["groundfish", "--set", "mortality.rate"], "expected KEY=VALUE"),
        (["groundfish", "--set", "mortality.rate=0,1"], "--set mortality.rate: expected a number such as 0.5"),
        (["groundfish", "--set", "sexes=1", "--set", "sexes=2"], "is given twice"),
        (["forty_ten", "--set", "years=3"], "is for a model"),
    ],
)
def test_a_mistake_is_reported(words, message, capsys):
    assert run("check", *words) == 2
    assert message in capsys.readouterr().err


def test_the_parameters_of_a_fit_with_the_same_changes_give_that_fit(tmp_path):
    """The factor is not applied twice, the estimate of what the changes free is kept, and a set value holds."""
    (tmp_path / "p.csv").write_text(
        "name,value\nmortality.rate,0.2\nrecruitment.steepness,0.81\nrecruitment.log_r0,9\n"
    )
    base = simest.read_model("groundfish")
    assert not base.recruitment.steepness.phase
    given = {
        "mortality.rate.factor": 2,
        "recruitment.steepness": {"value": 0.6, "phase": 3},
        "recruitment.log_r0.phase": 0,
    }
    model = simest.read_model(simest.convert(base, tmp_path / "out", parameters=tmp_path / "p.csv", set=given))
    values = model.mortality.rate.value, model.recruitment.steepness.value, model.recruitment.log_r0.value
    assert values == pytest.approx((2 * base.mortality.rate.value, 0.81, 9))
