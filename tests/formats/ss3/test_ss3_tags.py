"""Tagging data give the answers of SS3, and are written back in its files."""

import shutil

import numpy as np
import pytest
from small_ss3 import (
    BLOCK,
    DISCARD_MORTALITY,
    F_PARAMETERS,
    MORPHS,
    MOVEMENT,
    PLATOONS,
    POPE,
    SEASONS,
    complaint,
    mixed,
    write,
)
from ss3_answers import answers, assert_agrees
from test_ss3_ecology import VARIATIONS as ECOLOGY

import simest
from simest.formats.loading import load_model

RELEASES = ("1 1 2013 1 0 0 2 400", "2 1 2015 1 0 1 6 250", "3 1 2020 1 0 2 3 300")
OF_BOTH_SEXES = ("1 1 2013 1 0 0 2 400", "2 1 2015 1 0 0 6 250", "3 1 2020 1 0 0 3 300")
RECAPTURES = (
    "1 2013 1 1 9", "1 2014 1 1 12", "1 2014 1 2 3", "1 2016 1 2 4.5", "1 2019 1 1 2", "1 2021 1 1 1",
    "2 2015 1 1 21", "2 2016 1 2 6", "2 2016 1 2 1", "2 2018 1 1 3.9", "3 2020 1 1 14", "3 2022 1 2 2",
)  # fmt: skip


def tagging(latency=0, last=30, least=None, releases=RELEASES, recaptures=RECAPTURES):
    head = f"{1 if least is None else 2} {len(releases)} {len(recaptures)} {latency} {last} {least or ''}"
    return {"tags": "\n".join([head, *releases, *recaptures])}


def lines(*phases):
    """Three for each release and two for each fishery, with normal priors. The phases of the first few are given."""
    values = -2, -1.5, -2.5, -3, -2, -2.6, 1.5, 3, 2.2, 1, 0.3, -0.1, -0.05
    phases = [*phases, *[3] * (len(values) - len(phases))]
    table = [
        f"{v - 0.5} {v + 2} {v} {v + 1} 2 6 {phase} 0 0 0 0 0 0 0" for v, phase in zip(values, phases, strict=True)
    ]
    return {"tag parameters": "\n".join(["1", *table])}


TAGS = tagging() | lines()
IN_SEASONS = tagging(
    latency=1,
    last=7,
    releases=("1 1 2013 2 0 0 0 400", "2 2 2015 1 0 1 6 250", "3 2 2020 2 0 2 3 300"),
    recaptures=(*RECAPTURES[1:-2], "1 2015 2 2 5", "2 2017 2 1 2", "3 2021 1 2 8", "3 2022 2 1 1"),
)
ROUTES = {"movement": "3 1\n1 1 1 2 2 6\n2 1 2 1 1 5\n2 1 1 2 0 4"}
VARIATIONS = {
    "tags": TAGS,
    "with lines that SS3 makes up": tagging(),
    "with a latency and a last period": tagging(latency=1, last=4) | lines(),
    "with a least number of recaptures": tagging(latency=1, least=11) | lines(*[3] * 8, -1000),
    "with recaptures after the last year": tagging(last=4, recaptures=(*RECAPTURES, "1 2024 1 1 3", "3 2023 1 2 2"))
    | lines(),
    "with mirrored lines": tagging() | lines(3, -1000, -1001, -1003, -1000, 3, 3, 3, -1001, 3, -1000, 3, -1012),
    "with lambdas": TAGS | {"lambdas": "15 2 1 0.5 1\n16 1 1 3 1\n16 3 1 0 1"},
    "with discards and a block": mixed(TAGS, DISCARD_MORTALITY, BLOCK, F_PARAMETERS),
    "under Pope's method": TAGS | POPE | SEASONS,
    "with morphs and platoons": TAGS | MORPHS | PLATOONS,
    "with movement": TAGS | MOVEMENT,
    "with seasons and movement": mixed(
        IN_SEASONS, lines(), SEASONS, MOVEMENT | ROUTES, {"more biology lines": "-3 3 -1 0 0 0 3 0 0 0 0 0 0 0\n" * 2}
    ),
    "with quarters as years": TAGS | ECOLOGY["quarters, with movement"],
    "with a predator": TAGS | ECOLOGY["predator"],
    "with a change of sex": TAGS | ECOLOGY["change of sex in every season"] | tagging(releases=OF_BOTH_SEXES),
    "with a retrospective year": TAGS | {"retrospective year": "-3"},
}


@pytest.mark.parametrize("name", VARIATIONS)
def test_agrees_with_ss3(name, tmp_path):
    assert_agrees(tmp_path, VARIATIONS[name], answers("tags")[name])


def test_simulated_recaptures_take_the_place_of_the_real_ones(tmp_path):
    folder = write(tmp_path, VARIATIONS["with seasons and movement"])
    fit = simest.fit(folder, estimate=False, hessian=False, report=False)
    simest.simulate(folder, tmp_path / "sets", n=0, estimate=False)
    shutil.copyfile(tmp_path / "sets" / "data_expval.ss", folder / "data.ss")
    expected = fit.fits.query("source == 'tags'")["expected"]
    np.testing.assert_allclose(load_model(folder).data["tags"].value.ravel(), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        (tagging(recaptures=("2 2014 1 1 3",)), "a recapture must be after its release"),
        (tagging(recaptures=("4 2021 1 1 3",)), "there is no tag group 4"),
        (tagging(releases=(*RELEASES[:2], "3 1 2023 1 0 0 3 9")), "must be in one of the model's years"),
        (tagging(releases=(*RELEASES[:2], "3 1 2020 1 0 0 9 9")), "must be among the model's ages"),
        (tagging() | lines(3, -1004), "there is no line for it to mirror"),
        (TAGS | ECOLOGY["males become females"], "a release of tags on one sex of a hermaphrodite"),
    ],
)
def test_complaint(edits, words, tmp_path):
    assert words in complaint(write(tmp_path, edits))
