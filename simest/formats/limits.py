"""Limits on the size of input, far above real use. Those on years, ages and bins are the stock's own."""

from collections.abc import Mapping
from typing import Any

from simest.errors import InputError
from simest.model.model import Model

MOST_NAMES = {"fleets": 500, "surveys": 500, "data": 5000}
MOST_PARAMETERS = 10_000  # their Hessian takes 800 MB
MOST_AT_LENGTH = 50_000_000  # fixed growth is worked out while a model is traced, before the tape's own limit can act


def check_names(settings: Mapping[str, Any]) -> None:
    """It takes settings as a file has them, so that it can come before any table is read."""
    for key, most in MOST_NAMES.items():
        if isinstance(named := settings.get(key), Mapping) and len(named) > most:
            raise InputError(f"has {len(named):,} entries, and the limit is {most:,}", place=key)


def check_size(model: Model) -> None:
    check_names(dict(model))
    table = model.parameter_table()
    if (count := len(table.estimated)) > MOST_PARAMETERS:
        raise InputError(f"the model has {count:,} estimated parameters, and the limit is {MOST_PARAMETERS:,}")
    spans = {block.years for each in table.parameters.values() for block in getattr(each, "blocks", ())}
    if (
        count := (len(spans) + 1) * model.sexes * (model.ages[1] - model.ages[0] + 1) * len(model.lengths)
    ) > MOST_AT_LENGTH:
        cause = f"blocks of years × sexes × ages × length bins make {count:,}, and the limit is {MOST_AT_LENGTH:,}"
        raise InputError(cause, place="lengths")
