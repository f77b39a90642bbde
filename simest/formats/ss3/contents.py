"""What the data file holds besides its rows: fleets, ageing errors, and the sections of compositions."""

from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from simest.formats.admb.tokens import Place, Row
from simest.formats.ss3.rows import (
    BycatchSetup,
    CompositionControls,
    DiscardSetup,
    IndexSetup,
    Sample,
    SizeSample,
    TagRecapture,
    TagRelease,
)

PARTITIONS = ("all", "discarded", "retained")
SHORTEST_LENGTH = 0.001  # in place of a length of 0, of which SS3 would take the log
RANGE_IN_POPULATION_BINS, RANGE_IN_DATA_BINS, RANGE_IN_LENGTHS = 1, 2, 3  # how age samples state a range of lengths
FISHING, BYCATCH, SURVEY, PREDATOR = 1, 2, 3, 4  # the kinds of gear

S = TypeVar("S", bound=Sample)
ControlsByPartition = dict[tuple[int, int], CompositionControls]
"""By the position of a fleet, and the number of a partition."""


class Cell(NamedTuple):
    """Where a catch belongs. Fleets and seasons count from 0."""

    fleet: int
    year: int
    season: int


class AgeingDefinition(NamedTuple):
    """The mean and the sd of the age read, at each true age."""

    mean: list[float]
    sd: list[float]

    @property
    def is_from_parameters(self) -> bool:
        return self.sd[0] < 0


@dataclass
class Gear:
    """What SS3 calls a fleet: a fishery, a bycatch fleet, a survey or a predator."""

    name: str
    kind: int
    samples_all_season: bool
    area: int
    catch_in_numbers: bool
    has_multiplier: bool
    place: Place
    index: IndexSetup = field(init=False)
    discards: DiscardSetup | None = None
    bycatch: BycatchSetup | None = None

    @property
    def fishes(self) -> bool:
        return self.kind in (FISHING, BYCATCH)

    @property
    def key(self) -> str:
        table = "fleets" if self.fishes else "predators" if self.kind == PREDATOR else "surveys"
        return f"{table}.{self.name}"


@dataclass
class Compositions(Generic[S]):
    """The section of length compositions, or that of age compositions."""

    bins: Row
    controls: ControlsByPartition
    rows: list[S]


@dataclass
class SizeMethod:
    """One set of generalised size compositions."""

    bins: Row
    in_weight: bool  # whether a bin holds a weight of fish, and not a number
    by: str  # whether the bins are of weight or of length
    unit: float  # of the bins, in kg or cm
    added_constant: float
    error: float
    error_parameter: float
    rows: list[SizeSample] = field(default_factory=list)

    @property
    def edges(self) -> np.ndarray:
        """In kg or cm."""
        return np.abs(self.bins.numbers) * self.unit

    @property
    def includes_smaller_fish(self) -> bool:
        """A negative first bin takes them in. They are otherwise left out."""
        return self.bins.numbers[0] < 0


@dataclass
class Tagging:
    """The tagging data. Periods are seasons, and count from that of the release."""

    latency: int
    last_period: int  # which takes all later recaptures
    least_recaptures: int
    releases: list[TagRelease]
    recaptures: list[TagRecapture]
    count_position: int  # of the token with the number of recaptures

    def period(self, row: TagRecapture, seasons: int) -> int:
        release = self.releases[row.release - 1]
        return (row.year - release.year) * seasons + row.season - release.season
