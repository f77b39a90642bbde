"""Each setting that the SS3 reader accepts gives the answer of SS3."""

import math

import pytest
from small_ss3 import (
    AGE_RANGE,
    AGEING,
    BLOCK,
    EARLY,
    F_PARAMETERS,
    FLEET,
    INITIAL_F,
    LATE,
    LATE_LAMBDAS,
    LONGEST,
    M_AT_AGE,
    MONTH,
    NO_FORECAST,
    ONE_SEX,
    PARTITION,
    PHASE,
    SEX,
    SHORTEST,
    TRAWL_INDEX,
    UNEVEN_CV,
    VALUE,
    YEAR,
    line,
    objective,
    prior,
    write,
)

import simest
from simest.formats.loading import load_model

# Each objective is that of Stock Synthesis 3.30.25, run with -maxfn 0 -nohess on the edited files at the values that
# `unsettled` gives.
VARIATIONS = {
    "as written": (64.356856, {}),
    "one sex": (64.957581, ONE_SEX),
    "one sex, scaled spawning": (64.957758, ONE_SEX | {"sexes": "-1", "share of females": {VALUE: 0.4}}),
    "one sex, offset approach 2": (64.957581, ONE_SEX | {"offset approach": "2"}),
    "one sex, code 0": (64.957581, ONE_SEX | {"lengths T*": {SEX: 0}, "ages L*": {SEX: 1}}),
    "uneven sex ratio": (78.718268, {"share of females": {VALUE: 0.6}}),
    "males share zero lines": (112.736370, {"male [Mkoy]*": {VALUE: 0}}),
    "young age 1": (69.235941, UNEVEN_CV | {"growth ages": "1 7", "*young length": {VALUE: 17}}),
    "young age 1.5": (96.207195, UNEVEN_CV | {"growth ages": "1.5 7", "*young length": {VALUE: 19}}),
    "young age 0.3": (71.460263, UNEVEN_CV | {"growth ages": "0.3 7"}),
    "young age 2.25": (198.206354, UNEVEN_CV | {"growth ages": "2.25 5.5", "*young length": {VALUE: 20}}),
    "old age 999": (74.978128, UNEVEN_CV | {"growth ages": "0 999"}),
    "old age the last": (63.882318, UNEVEN_CV | {"growth ages": "0 8"}),
    "uneven CVs": (67.555641, UNEVEN_CV),
    "plus group decay": (67.779209, UNEVEN_CV | {"plus group": "0.3 0"}),
    "plus group -998": (66.971510, UNEVEN_CV | {"plus group": "-998 0"}),
    "plus group -997": (63.825713, {"plus group": "-997 0"}),
    "plus group decay, old age 999": (74.110611, UNEVEN_CV | {"plus group": "0.3 0", "growth ages": "0 999"}),
    "M at age": (258.466218, {"mortality type": f"{M_AT_AGE}\n0.8 0.6 0.5 0.4 0.4 0.4 0.4 0.4 0.5", "*male M": ""}),
    "M at age, one sex": (63.165915, ONE_SEX | {"mortality type": M_AT_AGE, "female M": ""}),
    "maturity by age": (64.478034, {"maturity option": "2", "maturity inflection": {VALUE: 2.5}}),
    "maturity at age": (64.435389, {"maturity option": "3\n0.1 0.2 0.4 0.7 0.9 1 1 1 1"}),
    "first mature age": (64.356038, {"first mature age": "3"}),
    "first mature age, by age": (
        64.416961,
        {"first mature age": "3", "maturity option": "2", "maturity in*": {VALUE: 2}},
    ),
    "first mature age, at age": (
        64.418603,
        {"first mature age": "3", "maturity option": "3\n0 0.2 0.4 0.7 0.9 1 1 1 1"},
    ),
    "eggs per weight": (64.410539, {"fecundity a": {VALUE: 0.7}, "fecundity b": {VALUE: 0.5}}),
    "eggs by length": (64.384732, {"fecundity option": "2", "fecundity a": {VALUE: 1e-6}, "fecundity b": {VALUE: 3.6}}),
    "eggs by weight": (64.403104, {"fecundity option": "3", "fecundity a": {VALUE: 2}, "fecundity b": {VALUE: 1.3}}),
    "4 subseasons": (81.321352, UNEVEN_CV | {"subseasons": "4"}),
    "12 subseasons": (69.854172, UNEVEN_CV | {"subseasons": "12", "growth ages": "0.5 7"}),
    "survey in January": (64.806872, {"index 2012": {MONTH: 1}}),
    "survey in mid-December": (64.186112, {"index 2012": {MONTH: 12.5}}),
    "survey in two subseasons": (71.030519, {"lengths Acoustic *": {MONTH: 10}}),
    "survey month 1004": (64.356856, {"lengths Acoustic *": {MONTH: 1004}}),
    "fishery month 1003": (65.608670, {"lengths Trawl *": {MONTH: 1003}, "ages Line *": {MONTH: 1009}}),
    "fishery month 2": (79.410173, {"lengths Trawl *": {MONTH: 2}, "ages Line *": {MONTH: 11}, "subseasons": "4"}),
    "fishery with timing 1": (64.343928, {"fleet Trawl": {1: 1}}),
    "fishery sample without catch": (67.746285, {"catch Trawl 2016": {3: 0}}),
    "catch in numbers": (65.561575, {"fleet Line": {3: 2}}),
    "catch in two rows": (4020.505544, F_PARAMETERS | {"more catches": "2015 1 1 40 0.2"}),
    "catch outside the years": (64.356856, {"more catches": "2010 1 1 40 0.2\n2023 1 1 40 0.2"}),
    "year without catch": (68.355836, {"catch * 2017": ""}),
    "fleet without catch": (68.670596, {"catch Line *": ""}),
    "F near its cap": (64.433525, {"F method": "3 0.3 4"}),
    "catch that cannot be taken": (528.118149, {"catch Trawl 2017": {3: 4000}}),
    "two tuning iterations": (64.358885, {"F method": "3 3.5 2"}),
    "F as parameters": (4023.578819, F_PARAMETERS),
    "initial F": (108.545492, INITIAL_F),
    "initial F with steepness": (105.291941, INITIAL_F | {"steepness in the initial equilibrium": "1"}),
    "initial F in numbers": (204.432150, INITIAL_F | {"fleet Trawl": {3: 2}}),
    "initial F, early deviations": (110.202834, INITIAL_F | EARLY | {"steepness in the initial equilibrium": "1"}),
    "initial F as parameters": (3200.003997, INITIAL_F | F_PARAMETERS),
    "initial F, lambda 0": (64.328208, INITIAL_F | {"lambdas": "9 1 1 0 1"}),
    "steepness 1": (109.888291, INITIAL_F | {"steepness": {VALUE: 1}, "steepness in the initial equilibrium": "1"}),
    "symmetric beta prior": (64.563590, {"female k": prior(1, 0.3, 2)}),
    "beta prior": (64.524459, {"steepness": prior(2, 0.7, 0.1)}),
    "lognormal prior": (64.734048, {"female M": prior(3, -1.4, 0.3)}),
    "corrected lognormal prior": (64.875581, {"female M": prior(4, -1.4, 0.3)}),
    "gamma prior": (63.440517, {"female M": prior(5, 0.25, 0.1)}),
    "priors on the maturity slope": (65.030816, {"maturity slope": prior(2, -0.8, 0.5), "log q": prior(6, 0, 0.5)}),
    "no priors on fixed": (64.356856, {"priors on fixed parameters": "0", "female M": prior(6, 0.2, 0.1)}),
    "no soft bounds": (64.356384, {"soft bounds": "0"}),
    "last phase 2": (64.325606, {"last phase": "2", "priors on fixed parameters": "0"}),
    "last phase 1": (64.356856, LATE | {"last phase": "1"}),
    "last phase 0": (64.325606, LATE | {"last phase": "0", "priors on fixed parameters": "0"}),
    "phase 0": (64.356569, {"Trawl width": {PHASE: 0}, "female old length": {PHASE: 0}, "priors on fixed *": "0"}),
    "sd offset 0": (75.656784, {"sd offset": "0"}),
    "lambdas on data": (31.427300, {"lambdas": "1 3 1 2 1\n4 1 1 0.5 1\n5 2 1 0 1\n7 3 1 0.3 1"}),
    "lambda on catch": (1837.940218, F_PARAMETERS | {"lambdas": "8 2 1 0.1 1"}),
    "lambda on recruitment": (66.591945, LATE | {"lambdas": "10 1 1 0.5 1"}),
    "lambdas by phase": (56.165805, {"last lambda phase": "3", "lambdas": "4 1 1 0.1 1\n4 1 3 0.5 1\n5 2 4 9 1"}),
    "lambdas out of order": (56.165805, {"last lambda phase": "3", "lambdas": "4 1 3 0.1 1\n4 1 1 0.5 1"}),
    "lambda in the forecast's phase": (49.612963, LATE_LAMBDAS),
    "lambda in no phase": (64.356856, LATE_LAMBDAS | NO_FORECAST),
    "lambda after the last phase": (64.356856, {"last phase": "1", "last lambda phase": "6", "lambdas": "4 1 3 0.1 1"}),
    "lambda in a late phase": (38.599277, LATE_LAMBDAS | {"advanced: late deviations": "5 1"}),
    "lambda in the phase of F": (4007.250234, LATE_LAMBDAS | NO_FORECAST | {"F method": "2 3.5 0.1 4 0"}),
    "lambda, no deviations": (32.953496, LATE_LAMBDAS | {"deviation type": "0", "main deviations": "2011 2022 5"}),
    "lambda, no early deviations": (64.356856, LATE_LAMBDAS | NO_FORECAST | {"advanced: early deviations": "0 5"}),
    "variance adjustments": (45.498317, {"variance adjustments": "1 3 0.1\n4 1 0.4\n5 2 0.001\n6 3 0.5"}),
    "index sd below zero": (150.419358, {"variance adjustments": "1 3 -0.2"}),
    "fixed deviations of type 1": (73.388413, {"deviation type": "1", "main deviations": "2011 2022 -2"}),
    "no deviations": (55.739656, {"deviation type": "0"}),
    "fixed deviations": (73.388413, {"main deviations": "2011 2022 -2"}),
    "deviations in phase 0": (64.356856, {"main deviations": "2011 2022 0"}),
    "deviations before the first year": (
        65.233801,
        {"main deviations": "1990 2030 2", "advanced: ramp years": {0: 2000}},
    ),
    "deviations start late": (63.561368, {"main deviations": "2015 2022 2"}),
    "early deviations": (68.327441, EARLY),
    "early deviations, relative": (66.180835, {"advanced: early deviations": "-6 3", "main deviations": "2014 2022 2"}),
    "fixed early deviations": (68.469520, {"advanced: early deviations": "2005 -3"}),
    "late deviations": (64.356856, LATE),
    "late deviations, weighted": (65.564202, LATE | {"advanced: late deviations": "4 3"}),
    "fixed late deviations": (64.924866, LATE | {"advanced: late deviations": "-1 1"}),
    "late years, forecast -1": (62.823047, LATE | NO_FORECAST),
    "late years, forecast 0": (64.356856, LATE | {"forecast option": "0", "base recruitment": "1 0.5"}),
    "ramp in steps": (68.395351, {"advanced: ramp years": "2013 2013 2019 2019"}),
    "ramp in fractions": (66.708176, EARLY | {"advanced: ramp years": "2004.5 2012.3 2018.7 2030"}),
    "bias -1": (60.549226, LATE | NO_FORECAST | {"advanced: ramp maximum": "-1"}),
    "bias -2": (60.782379, EARLY | LATE | {"advanced: ramp maximum": "-2"}),
    "bias -3": (73.388413, {"advanced: ramp maximum": "-3"}),
    "no advanced options": (61.761272, LATE | {"advanced switch": "0", "advanced: *": ""}),
    "selectivity block": (69.836351, BLOCK),
    "block to the forecast's end": (69.836351, BLOCK | {"block years": "2018 -2"}),
    "block in the middle": (75.390345, BLOCK | {"block years": "2014 2017"}),
    "block from the first year": (80.348461, BLOCK | {"block years": "2011 2015"}),
    "block after initial F": (120.514718, BLOCK | INITIAL_F | {"block years": "2012 2015"}),
    "block in age selectivity": (
        73.944519,
        {"Line inflection": BLOCK["Trawl inflection"], "more sel*": "1 7 4 0 0 0 2"},
    ),
    "age pattern 10": (71.464742, {"age pattern of [TA]*": "10 0 0 0"}),
    "age pattern 11": (79.391767, AGE_RANGE),
    "age pattern 11, wide": (64.356856, AGE_RANGE | {"more selectivity lines": f"{line(0.1, 2)}\n{line(12, 2)}"}),
    "age pattern 11, prior": (
        79.391767,
        AGE_RANGE | {"more selectivity lines": f"0 9 1 5 2 6 -1 0 0 0 0 0 0 0\n{line(6)}"},
    ),
    "unused special option": (64.356856, {"length pattern of Line": "0 0 0 3"}),
    "index in numbers": (182.251882, {"index units of Acoustic": {1: 0}}),
    "index of a fishery": (116.778396, TRAWL_INDEX),
    "catchability out of order": (116.778396, TRAWL_INDEX | {"catchability of Acoustic": "3 1 0 1 0 0\n1 1 0 0 0 0"}),
    "catchability bias switch": (64.356856, {"catchability of Acoustic": {4: 1}}),
    "sex codes": (54.349742, {"lengths Trawl 2012": {SEX: 0}, "[la]* Ac* 2014": {SEX: 1}, "[la]* 2022": {SEX: 2}}),
    "sex codes of ages": (57.515119, {"ages Line *": {SEX: 0}}),
    "sex code 0 of sizes": (64.356856, {"sizes 2018": {SEX: 0}}),
    "sex code 1 of sizes": (64.356856, {"sizes 2018": {SEX: 1}}),
    "sex code 2 of sizes": (64.356856, {"sizes 2018": {SEX: 2}}),
    "retained partition": (64.356856, {"lengths Trawl *": {PARTITION: 2}, "ages Line *": {PARTITION: 2}}),
    "combined young": (51.408161, {"* controls of *": {2: 2}}),
    "empty tails compressed": (55.833670, {"* controls of *": {0: 0}}),
    "tails compressed": (40.950395, {"* controls of *": {0: 0.06}}),
    "tails compressed, combined young": (26.596099, {"* controls of *": {0: 0.11, 2: 2}}),
    "wide tails compressed": (2.075306, {"* controls of *": {0: 0.23}}),
    "least sample size": (46.966002, {"* controls of *": {1: 0.01, 6: 70}}),
    "negative fleets": (42.158157, {"[ils]* 2018": {FLEET: -3}, "ages Line 2015": {FLEET: -2}}),
    "negative years": (42.158157, {"[ils]* 2018": {YEAR: -2018}, "ages Line 2015": {YEAR: -2015}}),
    "forecast years": (54.051991, {"[ila]* 2022": {YEAR: 2023}}),
    "second ageing error": (63.972755, {"ages Line 2018": {AGEING: 2}, "sizes 2018": {AGEING: 2}}),
    "age bins from 0": (244.164953, {"age bins": "5 0 1 2 4 8"}),
    "mean weight at age": (33.559528, {"sizes 2018": {AGEING: -1} | {7 + i: 0.1 + 0.15 * (i % 5) for i in range(10)}}),
    "sizes from a fishery": (89.461840, {"sizes 2018": {MONTH: 7, FLEET: 1}}),
    "population bins from the data": (95.181708, {"population bins": "1", "*young length": {VALUE: 13}}),
    "uneven population bins": (65.475250, {"population bins": "3 12 5 9 12 16 20 22 24 28 32 40 45 55"}),
    "population bins past a step": (64.356856, {"population bins": "2 4 4 59"}),
    "first length bin inside a bin": (64.356856, {"length bins": {1: 13}}),
    "length range in bins": (64.356856, {"ages *": {SHORTEST: 1, LONGEST: 14}}),
    "length range in lengths": (64.356856, {"length range method": "3", "ages *": {SHORTEST: 4, LONGEST: 56}}),
    "length range in data bins": (
        95.181708,
        {"length range method": "2", "population bins": "1", "*young l*": {VALUE: 13}},
    ),
    "wrapped rows": (
        64.356856,
        {"lengths Trawl 2012": {5: "80\n"}, "sizes 2018": {17: "\n9"}, "sigma": {PHASE: "-1\n"}},
    ),
    "environmental data": (64.356856, {"environmental variables": "1\n2012 1 0.5\n-9999 0 0"}),
    "extra standard errors": (64.356856, {"extra standard errors": "1\n1 1 -1 2\n1 2\n1 -1 2\n3 5\n1 4\n1 4"}),
    "block, bound check 2": (69.836351, BLOCK | {"bound check": "2"}),
    "block from the first year, initial F": (113.165112, BLOCK | INITIAL_F | {"block years": "2011 2015"}),
    "length and age selectivity": (
        99.173290,
        {"age pattern of Trawl": "11 0 0 0", "Line inflection": f"{line(2)}\n{line(6)}\n{line(3.2)}"},
    ),
    "survey before a fishery": (
        91.367756,
        {
            "fleet Line": "3 1 1 1 0 Line",
            "catch Line *": "",
            "fleet Acoustic": "1 -1 1 1 0 Acoustic",
            "more catches": "2014 1 3 50 0.1\n2021 1 3 50 0.1",
        },
    ),
    "averaging years as a list": (64.356856, LATE | {"forecast averaging": "-12345\n10 1 0 0\n11 1 0 0\n-9999 0 0 0"}),
    "no length data": (
        24.175228,
        {"length switch": "0", "length controls *": "", "length bins": "", "lengths *": "", "end of lengths": ""},
    ),
}

# Dead catch at MSY from the same runs of Stock Synthesis.
MSY = {
    "as written": (433.835, {}),
    "at the SPR target": (392.812, {"MSY basis": "1"}),
    "basis 0": (392.812, {"MSY basis": "0"}),
    "at the biomass target": (414.774, {"MSY basis": "3"}),
    "at F0.1": (430.276, {"MSY basis": "3", "benchmarks": "2"}),
    "turned on by the forecast": (392.812, {"MSY basis": "1", "benchmarks": "0"}),
    "relative F of early years": (431.832, {"benchmark years": {4: -999, 5: 2015}}),
    "selectivity of a block": (472.295, BLOCK | {"benchmark years": {2: 2018, 3: 2020}}),
    "one sex": (531.739, ONE_SEX),
}


def unsettled(model):
    """Away from any optimum: the deviation of year y is 0.4 sin y, and F, where it is a parameter, 0.2 + 0.1 cos y."""
    formulas = {"deviations.": lambda y: 0.4 * math.sin(y), "log_f.": lambda y: math.log(0.2 + 0.1 * math.cos(y))}
    names = model.parameter_table().names
    return model.with_values(
        {name: formula(int(name[-4:])) for name in names for key, formula in formulas.items() if key in name}
    )


@pytest.mark.parametrize("name", VARIATIONS)
def test_objective_is_that_of_ss3(name, tmp_path):
    expected, edits = VARIATIONS[name]
    assert objective(unsettled(load_model(write(tmp_path, edits)))) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("name", MSY)
def test_msy_is_that_of_ss3(name, tmp_path):
    expected, edits = MSY[name]
    result = simest.fit(unsettled(load_model(write(tmp_path, edits))), estimate=False, hessian=False, report=False)
    assert result.reference_points["msy"] == pytest.approx(expected, rel=1e-3)
