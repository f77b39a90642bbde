"""How a fleet responds to its controls, and what it earns and spends."""

from collections.abc import Mapping
from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat

from simest.parameters.settings import SettingError, Settings


class FleetBehaviour(Settings):
    """How a fleet behaves. Where an operating model and a procedure both give a key, the operating model's holds."""

    bias: PositiveFloat | None = Field(None, description="its catch over its quota, or its effort over that advised")
    sd: NonNegativeFloat | None = Field(None, description="the sd of the log of that error, which is mean-unbiased")
    attainment: float | None = Field(None, ge=0, le=1, description="the share of its quota that it tries to take")
    attainment_fall: float | None = Field(
        None,
        ge=0,
        le=1,
        description="multiplies that share by (C / quota) to this power, where the quota is above its last historical "
        "catch C",
    )
    max_effort: NonNegativeFloat | None = Field(None, description="its most effort, over the last historical year's")
    creep: float | None = Field(None, gt=-1, description="the yearly rise in the F that its effort brings about")
    payback: NonNegativeFloat | None = Field(
        None, description="the share of an overage that comes off its quota of the next year"
    )
    stops_at: Literal["first", "last"] | None = Field(
        None, description="of its quotas of several stocks, the one at which it stops fishing; by default, the first"
    )
    excess: Literal["landed", "discarded"] | None = Field(
        None, description="what it does with the fish beyond a quota that it fishes past; by default, it lands them"
    )
    price: NonNegativeFloat | dict[float, NonNegativeFloat] | None = Field(
        None, description="of a unit of weight that it lands; or by length, each from that length on, and 0 before"
    )
    cost: NonNegativeFloat | None = Field(None, description="of a year's effort at the last historical year's level")

    def check(self) -> None:
        if self.price == {}:
            raise SettingError("needs a price for at least one length, as { 30 = 2.5 }", "price")


def behaviour_of_each(*layers: Mapping[str, FleetBehaviour]) -> dict[str, FleetBehaviour]:
    """The behaviour of each fleet that has any. A later layer overrides the keys that it gives."""
    given: dict[str, dict[str, object]] = {}
    for name, each in (item for layer in layers for item in layer.items()):
        for key in FleetBehaviour.model_fields:
            if (value := getattr(each, key)) is not None:
                given.setdefault(name, {})[key] = value
    return {name: FleetBehaviour.model_validate(keys) for name, keys in given.items()}


def has_economics(behaviour: Mapping[str, FleetBehaviour]) -> bool:
    return any(each.price is not None or each.cost is not None for each in behaviour.values())
