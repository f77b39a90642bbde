"""The small model in iSCAM's current layout, variations of it, and parameter values at which to evaluate each."""

import re
from typing import NamedTuple

import numpy as np
from small_iscam import SMALL, edited

CURRENT = SMALL.with_name("iscam_current")
_ON_AGE, _ON_LENGTH = [1.1, -0.4], [3.3, 0.8]  # the logs of a logistic curve's two parameters


def wave(count, size=0.3):
    return (size * np.sin(1 + 2.4 * np.arange(count))).tolist()


class Variation(NamedTuple):
    """Lines are changed by their label, and rows of data by a pattern. `curve` has the first gear's parameters."""

    lines: dict = {}
    rows: dict = {}
    curve: list = _ON_AGE

    def __or__(self, other):
        curve = self.curve if other.curve is _ON_AGE else other.curve
        return Variation(self.lines | other.lines, self.rows | other.rows, curve)

    def written(self, folder):
        path = edited(folder, self.lines, CURRENT) / "small.dat"
        for pattern, replacement in self.rows.items():
            text, count = re.subn(f"(?m)^{pattern}", replacement, path.read_text())
            assert count, pattern
            path.write_text(text)
        return folder

    def par_file(self, folder):
        """Values away from the optimum and from 0, so that every term of the objective counts."""
        years = 14 - int(self.lines.get("prospective years", 0))
        blocks = {
            "theta": [6.5, 0.7, -1.1, *[-1.25] * ("sexes" in self.lines), 6.3, 6.2, 0.25, 4.5],
            "sel_par": [*self.curve, 1.4, -0.3, 0.9, -0.6],
            "log_ft_pars": np.array(wave(int(self.lines.get("catches", 19)) - (14 - years))) - 1.9,
            "init_log_rec_devs": np.multiply(wave(5), "first year" not in self.lines),
            "log_rec_devs": wave(years, 0.5),
            "log_m_nodes": wave(4, 0.03 * ("composition rows" not in self.lines)),
            "log_age_tau2": [-2.5, -2],
            "phi1": [0.3, -0.2],
            "phi2": [0.6, 0.4],
            "log_degrees_of_freedom": [5, 5],
            "gamma_r": [0],
        }
        path = folder / "given.par"
        path.write_text("".join(f"# {name}:\n{' '.join(map(str, values))}\n" for name, values in blocks.items()))
        return path


def of_type(number, curve, **lines):
    return Variation({"type": f"{number} 1 1", **lines}, curve=curve)


_AGES_OF = r"(\d+) ({}) 1 1 0( +\d+ +\d+ +\d+ +\d+ +\d+ +\d+)$"
_BY_LENGTH = {"inflection": "26 4 2.5", "scale": "2 0.7 0.5"}
BLOCKS = Variation({"blocks": "3 1 1", "blocks of gear 1": "2005 2009 2014"}, curve=[1.1, -0.4, 1.2, -0.2, 0.9, -0.5])
TWO_SEXES = Variation(
    {
        "sexes": "2",
        "asymptotic length": "40 34",
        "growth coefficient": "0.3 0.4",
        "age at length 0": "-0.5 -0.3",
        "weight coefficient": "1e-5 1.2e-5",
        "weight exponent": "3 2.95",
        "age at maturity": "3.5 3",
        "sd of maturity": "0.5 0.6",
        "delay difference": "0 0 0 0 0 0 0 0",
    },
    {
        _AGES_OF.format(1): r"\1 \2 1 1 1\3",
        r"(200\d|2010) 3 1 1 0(( +\d+){6})$": r"\1 3 1 1 1\2",
        _AGES_OF.format(3): r"\1 \2 1 1 2\3",
        r"(\d+) 1 1 1 0 0\.": r"\1 1 1 1 1 0.",
    },
)
DELAY_DIFFERENCE = Variation(
    {"delay difference": "2 0.13 0.81 0.1", "composition rows": "0 0", "mean weight sd": "0.2"},
    {
        _AGES_OF.format("1|3"): "",
        r"(\d+) 2 1 1 0 1 ": r"\1 1 1 1 0 1 ",
        r"(201[34578]) 1 1 1 0 1 .*\n(?=(.*\n)+\1 1 1 1 0 1 )": "",
    },
) | Variation({"catches": "14"})
LENGTHS = Variation({"youngest": "2 24", "oldest": "7 29", "by age": "1 0"})
_LOGISTIC_NORMAL = {"likelihood": "4 4", "variance phase": "2 2", "first phase": "3 3"}

VARIATIONS = {
    "as it is": Variation(),
    "coefficients": of_type(2, wave(5)),
    "spline": of_type(3, wave(4)),
    "annual spline": of_type(4, wave(56)),
    "bicubic spline": of_type(5, wave(12)),
    "fixed logistic": Variation({"type": "1 6 1"}),
    "type 6 with a phase": Variation({"type": "6 6 1", "phase": "-1 1 2"}),
    "logistic in weight": of_type(7, [0, -2], inflection="1 4 2.5", scale="0.1 0.7 0.5"),
    "logistic with weight": of_type(8, [1.1, -0.4, 0.2]),
    "logistic in length": of_type(11, _ON_LENGTH, **_BY_LENGTH),
    "spline in length": of_type(12, wave(4)),
    "coefficients between ages": of_type(13, wave(3), inflection="3 4 2.5", scale="5 0.7 0.5"),
    "mirror": Variation({"phase": "2 -1 -2"}),
    "logistic in blocks": BLOCKS,
    "mirror with blocks": Variation(
        {"phase": "2 -1 2", "blocks": "2 2 1", "blocks of gear 1": "2005 2010", "blocks of gear 2": "2005 2010"},
        curve=[1.1, -0.4, 1.2, -0.2, 0.9, -0.5],
    ),
    "mirror of coefficients": Variation(
        {"type": "2 2 1", "phase": "-2 2 2", "series of mean weights": "2", "mean weight rows": "3 2"}
        | {"mean weight sds": "2", "mean weight sd": "0.05 0.1"},
        curve=wave(8),
    ),
    "coefficients in blocks": BLOCKS | of_type(2, wave(15)),
    "splines in blocks": BLOCKS | of_type(3, wave(12)),
    "splines in length in blocks": BLOCKS | of_type(12, wave(12)),
    "multinomial": Variation({"likelihood": "2 2", "sample sizes": "200 50"}),
    "constant": Variation({"likelihood": "1 2", "constant": "0.01 0.001"}),
    "logistic-normal": Variation({"likelihood": "3 3", "variance phase": "2 -1", "constant": "0.01 0"}),
    "autoregression": Variation({**_LOGISTIC_NORMAL, "second phase": "-1 3", "least proportion": "0.05 0.07"}),
    "compositions not fitted": Variation({"likelihood": "0 4"}),
    "fewer bins": Variation(
        {"youngest": "3 2", "oldest": "7 6"},
        {r"(\d+ 1 1 1 0) +\d+(( +\d+){5})$": r"\1\2", r"(\d+ 3 1 1 0( +\d+){5}) +\d+$": r"\1"},
    ),
    "lengths": LENGTHS,
    "two gears in a block": Variation(rows={r"(201[4-8]) 1 1 1 0(( +\d+){6})$": r"\1 2 1 1 0\2"}),
    "ricker": Variation({"curve": "2", "steepness": "0.75 0.2 3 4 3 3 8"}),
    "unfished": Variation({"first year": "1", "M phase": "3", "log_recinit": "6 0 12 1 1 6 0.5"}),
    "no initial deviations": Variation({"first year": "2"}),
    "walk in M": Variation({"M phase": "3"}),
    "maternal effect": Variation({"maternal effect": "1.2", "maturity vector": "1 0.1 0.4 0.8 1 1 1"}),
    "prospective years": Variation({"prospective years": "2", "fits mean weights": "0", "M phase": "3"}),
    "steepness alone": Variation({"log_ro": "6.4 0 12 -1 0 0 0", "log_m": "-1.2 -3 0 3 3 30 20"}),
    "curve not fitted": Variation({"log_ro": "6.4 0 12 -1 0 0 0", "steepness": "0.75 0.2 1 -1 3 8 4"}),
    "walk in q": Variation({"q type": "2 1", "survey types": "1 3"}),
    "rows without weight": Variation({"q type": "0 2"}, {r"(2008 +\S+ 3 1 1 0) \d": r"\1 0"}),
    "catch in numbers": Variation(rows={r"(\d+ 2 1 1 0) 1 ": r"\1 2 "}),
    "catch of 0": Variation(rows={r"(2014 2 1 1 0 1) .*": r"\1 0"}),
    "weights missing and carried back": Variation(rows={r"2007( 1 1 1 0) 0\.\d+": r"-2007\1 -99"}),
    "two sexes": TWO_SEXES,
    "two sexes by length": TWO_SEXES | BLOCKS | of_type(11, [3.3, 0.8, 3.2, 0.9, 3.25, 0.7], **_BY_LENGTH),
    "two sexes with lengths": TWO_SEXES | LENGTHS,
    "two sexes with splines": TWO_SEXES | BLOCKS | of_type(3, wave(12), **{"M phase": "3"}),
    "two sexes with splines in length": TWO_SEXES | of_type(12, wave(4)),
    "two sexes with a maturity vector": TWO_SEXES | Variation({"maturity vector": "1 0.1 0.4 0.8 1 1 1"}),
    "two sexes with an autoregression": TWO_SEXES | Variation(_LOGISTIC_NORMAL),
    "two sexes sampled together": Variation(TWO_SEXES.lines),
    "catch by sex": TWO_SEXES
    | Variation({"catches": "24"}, {r"(\d+) 2 1 1 0 1 (.*)": r"\1 2 1 1 1 1 \2\n\1 2 1 1 2 1 5"}),
    "delay difference": DELAY_DIFFERENCE,
    "delay difference, unfished": DELAY_DIFFERENCE | Variation({"first year": "1", "curve": "2"}),
    "delay difference, fished": DELAY_DIFFERENCE | Variation({"first year": "2", "M phase": "3"}),
    "delay difference in numbers": DELAY_DIFFERENCE
    | Variation({"survey types": "1 3"}, {r"(\d+ 1 1 1 0) 1 ( *\d+\.\d+)$": r"\1 2 \2"}),
}
