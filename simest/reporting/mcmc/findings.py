"""What the chains of an MCMC run show, in words."""

from simest.reporting.wording import counted, fixed, number, year_in_words
from simest.studies.results import McmcResult


def findings(result: McmcResult) -> list[str]:
    info, parameters = result.info, result.parameters.fillna({"r_hat": float("inf"), "ess_bulk": 0, "ess_tail": 0})
    worst = parameters["name"][parameters["r_hat"].idxmax()]
    fewest = parameters["name"][parameters["ess_bulk"].idxmin()]
    in_tails = parameters.loc[parameters["ess_tail"].idxmin()]
    verdict = "Converged" if result.converged else "Not converged, so do not rely on these draws"
    chains = counted(info["chains"] - len(info["failed_chains"]), "chain")
    final = result.timeseries.query("quantity == 'depletion'").iloc[-1]
    return [
        f"{verdict}: {chains} of {counted(info['draws'], 'draw')}, with {counted(info['divergences'], 'divergence')}.",
        f"The largest R-hat is {fixed(info['max_r_hat'])} ({worst}), and should be under 1.01. "
        f"The fewest effective draws are {number(info['min_ess_bulk'])} ({fewest}) in the bulk and "
        f"{number(in_tails['ess_tail'])} ({in_tails['name']}) in the tails, and both should be 400 or more.",
        *(f"Chain {chain} failed: {message}" for chain, message in info["failed_chains"].items()),
        f"Spawning biomass in {year_in_words(final['year'])} has a median of {number(final['value'])} of unfished "
        f"(95% interval {number(final['lower_95'])} to {number(final['upper_95'])}).",
    ]
