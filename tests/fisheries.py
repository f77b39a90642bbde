"""The stocks of `plain_fishery.py` as simest's models, and closed loops on them."""

import numpy as np
import plain_fishery as plain

import simest


def model_of(species, **changes):
    def at_age(values):
        return {"kind": "at_age", "values": values.tolist()}

    growth = {"kind": "von_bertalanffy", "linf": species.linf, "k": species.k, "young_cv": plain.CV, "old_cv": plain.CV}
    curve = {"kind": "beverton_holt", "log_r0": np.log(species.r0), "steepness": plain.STEEPNESS, "sigma": 0.5}
    selectivities = zip(plain.FLEETS, plain.SELECTIVITY, strict=True)
    catches = zip(plain.FLEETS, species.catches.T, strict=True)
    model = simest.Model.read({
        "years": [plain.HISTORY[0], plain.HISTORY[-1]], "ages": [1, 8], "lengths": plain.EDGES.tolist(),
        "growth": growth, "mortality": {"kind": "constant", "rate": species.m}, "recruitment": curve,
        "weight": at_age(plain.weight(species)), "maturity": at_age(plain.MATURITY), "fishing": {"kind": "exact"},
        "fleets": {name: {"age_selectivity": at_age(each)} for name, each in selectivities},
        "data": {
            name: {"kind": "catch", "fleet": name, "year": list(plain.HISTORY), "value": catch.tolist(), "sd": 1e-9}
            for name, catch in catches
        },
    })  # fmt: skip
    return model.with_settings(changes) if changes else model


COD, HAKE = model_of(plain.COD), model_of(plain.HAKE)
BOTH = {"cod": {"model": COD}, "hake": {"model": HAKE}}


def quota(catch, **more):
    return {"rule": {"kind": "constant_catch", "catch": catch}, **more}


def scenario(procedures, truth=None, **more):
    """A closed loop without random error, by default on the cod alone."""
    truth = {"model": COD, "estimate": False, "process_error": False, **(truth or {})}
    settings = {"kind": "closed_loop", "years": len(plain.MANAGED), "replicates": 1, "procedures": procedures}
    return {**settings, "operating_models": {"truth": truth}, **more}


def run(procedures, truth=None, **more):
    result = simest.run(scenario(procedures, truth, **more), jobs=1)
    assert not result.info["failed_replicates"], result.fits["message"].tolist()
    return result


def by_fleet(result, procedure, quantity, fleets=plain.FLEETS):
    """(year, fleet) of the first replicate."""
    rows = result.by_fleet.query("procedure == @procedure and quantity == @quantity and replicate == 1")
    return rows.pivot(index="year", columns="fleet", values="truth")[list(fleets)].to_numpy()


def total(result, procedure, quantity, column="truth"):
    """(year,) of the first replicate."""
    return result.results.query("procedure == @procedure and quantity == @quantity and replicate == 1")[
        column
    ].to_numpy()
