"""The tables of SS3's data file, with a name for each column. The columns hold SS3's own codes.

SS3 drops any fraction from those that are declared `int`.
"""

from dataclasses import dataclass

from simest.formats.admb.tokens import Record

INITIAL_YEAR = -999
"""In place of a year, it marks the catch of the initial equilibrium."""
MEAN_LENGTH, MEAN_WEIGHT = 1, 2


@dataclass
class CatchRow(Record):
    year: int
    season: int  # 0 spreads the catch over all seasons
    fleet: int
    value: float
    sd: float


def catch_in_season(rows: list[CatchRow], seasons: int) -> float:
    """SS3 adds up the rows of one season."""
    return sum(row.value if row.season > 0 else row.value / seasons for row in rows)


@dataclass
class IndexSetup(Record):
    fleet: int
    units: int
    error: int  # -1 normal, 0 lognormal, 1 lognormal with the bias corrected, or the degrees of freedom of a t
    reports_errors: float


@dataclass
class DiscardSetup(Record):
    fleet: int
    units: int
    error: int  # -2 lognormal, -1 normal with an sd, 0 normal with a CV, or the degrees of freedom of a t with a CV

    @property
    def is_truncated(self) -> bool:
        """A normal error with a CV, from 0 to 1."""
        return self.error == -3

    @property
    def spread_is_cv(self) -> bool:
        return self.error >= 0 or self.is_truncated


@dataclass
class BycatchSetup(Record):
    fleet: int
    in_yield: float  # 2 leaves it out of MSY
    f_basis: float  # in benchmarks: 1 scales with the other fleets, 2 is the F that follows, 3 a mean over years
    f_or_first_year: float
    last_year: float
    unused: float


@dataclass
class CompositionControls(Record):
    tail_compression: float
    added_constant: float
    combine_sexes_through: int
    pooled_last_bins: int
    error: int  # 0 multinomial, 1 and 2 the Dirichlet-multinomials
    error_parameter: int
    least_sample_size: float


@dataclass
class Sample(Record):
    """The columns that begin a row of any data but catches."""

    year: int
    month: float  # a negative one opens or closes a super-period
    fleet: int  # a negative one marks a row that is not fitted

    @property
    def is_fitted(self) -> bool:
        return self.fleet > 0

    @property
    def bounds_super_period(self) -> bool:
        return self.month < 0


@dataclass
class Measurement(Sample):
    """Of an index, or of discards."""

    value: float
    spread: float


@dataclass
class BodySize(Sample):
    partition: int
    measure: int  # a mean length, or a mean weight
    value: float
    cv: float


@dataclass
class BinnedSample(Sample):
    """Its `bins` are those of females and then, in a model with two sexes, those of males."""

    sex: int
    partition: int


@dataclass
class SizeSample(BinnedSample):
    """A composition by length, or a generalised one."""

    sample_size: float
    bins: list[float]


@dataclass
class AgeSample(BinnedSample):
    ageing_error: int
    shortest: float
    longest: float
    sample_size: float
    bins: list[float]


@dataclass
class SizeAtAge(BinnedSample):
    ageing_error: int  # a negative one marks mean weights, and not lengths
    super_weight: float
    bins: list[float]  # all the means, and then all the sample sizes


@dataclass
class TagRelease(Record):
    group: int  # SS3 goes by the order of the rows
    area: int
    year: int
    season: int
    unused: float
    sex: int
    age: int
    number: float


@dataclass
class TagRecapture(Record):
    release: int
    year: int
    season: int
    fleet: int
    number: float
