"""Why an estimate is biased, from the split of its error among the terms of the objective."""

from collections.abc import Callable

import pandas as pd

from simest.reporting.study import Cell, ReportedStudy
from simest.reporting.wording import Measured, percent
from simest.studies.records import REMAINDER

_LEAST_BIAS = 0.02  # a smaller one needs no explaining
_LARGEST_REMAINDER = 0.3  # of the error
_MOST_LINES = 4
_EXPLAINED = {"ssb": "SSB", "depletion": "depletion", "f": "F", "msy": "MSY", "f_msy": "Fmsy"}  # in order of interest
_PREFIXES = {"data": "the data source {}", "prior": "the prior on {}", "fixed": "the value at which {} is fixed"}
_TERMS = {
    "recruitment": "the penalty on recruitment deviations, with its bias correction",
    "parameter_deviations": "the penalty on the deviations of parameters",
    "priors": "the priors on parameters that are solved for",
    "structure": "the difference in structure between the two models",
}


def cause_findings(study: ReportedStudy, is_biased: Callable[[Cell, str], bool]) -> list[str]:
    """A sentence on the first clear bias of each cell, for the few cells where that is largest."""
    found = []
    for cell in study.cells:
        sizes = {each: abs(_error(study, cell, each).value) for each in _EXPLAINED if is_biased(cell, each)}
        quantity = next((each for each, size in sizes.items() if size >= _LEAST_BIAS), None)
        if quantity and len(shares_of_error(study, cell, quantity)):
            found.append((sizes[quantity], cell, quantity))
    return [_cause(study, cell, quantity) for _, cell, quantity in sorted(found, reverse=True)[:_MOST_LINES]]


def _cause(study: ReportedStudy, cell: Cell, quantity: str) -> str:
    error, shares = _error(study, cell, quantity), shares_of_error(study, cell, quantity)
    remainder, whose = shares[REMAINDER], "" if len(study.cells) == 1 else f" of {study.name(cell)}"
    subject = f"the {percent(error.value, '+')} in {_EXPLAINED[quantity]}{whose}"
    towards = shares.drop(REMAINDER) * error.value
    if not (towards > 0).any():
        return f"No term of the objective explains {subject}, so the split in bias.csv cannot be trusted."
    main = str(towards.idxmax())
    found = f"{_in_words(main)}, which gives {percent(shares[main], '+')}"
    if abs(remainder) <= _LARGEST_REMAINDER * abs(error.value):
        return f"The main cause of {subject} is {found}; the remainder is {percent(remainder, '+')}."
    chance = " More replicates may shrink it." if abs(remainder) < 2 * error.error else ""
    doubt = f"the remainder, {percent(remainder, '+')}, is too large to trust the split"
    return f"The largest cause that is found for {subject} is {found}, but {doubt}.{chance}"


def _in_words(term: str) -> str:
    prefix, _, name = term.partition(".")
    return _PREFIXES[prefix].format(name) if name else _TERMS.get(term, f"the {term.replace('_', ' ')} penalty")


def _error(study: ReportedStudy, cell: Cell, quantity: str) -> Measured:
    return study.statistic(cell, quantity, "median_relative_error")


def shares_of_error(study: ReportedStudy, cell: Cell, quantity: str) -> pd.Series:
    """The contribution of each term to the error of a quantity, in the final year if it has years."""
    rows = study.result.bias
    rows = rows[(rows["operating_model"] == cell[0]) & (rows["procedure"] == cell[1]) & (rows["quantity"] == quantity)]
    years = rows["year"].astype(float).fillna(0)
    return rows[years == years.max()].set_index("term")["contribution"]
