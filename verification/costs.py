"""What three habits of other programs cost in a self-test of `groundfish`: python verification/costs.py"""

import simest

REPLICATES = 200
COMPOSITIONS = ("fishery_lengths", "trawl_lengths", "fishery_ages", "trawl_ages")
MULTINOMIAL = {
    "None": {},
    "Tails compressed to 5%": {"tail_compression": 0.05},
    "A constant of 0.0001 added": {"added_constant": 1e-4},
    "A constant of 0.01 added": {"added_constant": 1e-2},
}
LOGISTIC = {"Multivariate logistic": {}, "The same without its ½": {"weight": 2}}
CELLS = {
    "Final SSB: median error": ("ssb", "median_relative_error"),
    "Coverage": ("ssb", "coverage_95"),
    "Growth k: median error": ("growth.k", "median_relative_error"),
    "Its coverage": ("growth.k", "coverage_95"),
}


def on_compositions(settings: dict) -> dict:
    return {f"data.{name}.{key}": value for name in COMPOSITIONS for key, value in settings.items()}


def rows(habits: dict[str, dict], truth: dict) -> list[list[str]]:
    """Every habit meets the same data."""
    fitted = simest.fit("groundfish", hessian=False).parameters
    model = simest.read_model("groundfish").with_values(dict(zip(fitted["name"], fitted["value"], strict=True)))
    operating = {"truth": {"model": model, "estimate": False, "set": on_compositions(truth)}}
    estimation = {name: {"set": on_compositions(settings)} for name, settings in habits.items()}
    scenario = {"kind": "cross_test", "operating_models": operating, "estimation_models": estimation}
    summary = simest.run(scenario, n=REPLICATES).summary.drop_duplicates(
        ["procedure", "quantity", "metric"], keep="last"
    )
    found = summary.set_index(["procedure", "quantity", "metric"])
    return [
        [name, *("{value:.1%} ± {mc_se:.1%}".format(**found.loc[name, *key]) for key in CELLS.values())]
        for name in habits
    ]


if __name__ == "__main__":
    table = [["Habit", *CELLS], ["---"] * 5, *rows(MULTINOMIAL, {}), *rows(LOGISTIC, {"logistic": {"sd": 0.3}})]
    print(*(f"| {' | '.join(row)} |" for row in table), sep="\n")
