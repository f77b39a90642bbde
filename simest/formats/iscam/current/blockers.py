"""All that keeps a model from being used, found before it is built, so that one error can list it."""

from collections.abc import Iterator

from simest.errors import InputError, Problems
from simest.formats.iscam import control
from simest.formats.iscam.current.control import (
    BETWEEN_AGES,
    CORRELATED,
    FISHED,
    LOGISTIC_TYPES,
    NOT_FITTED,
    SPLINE_TYPES,
    TYPES_WITH_BLOCKS,
)
from simest.formats.iscam.current.data import BOTH, IN_ROE, CatchRow
from simest.formats.iscam.current.reading import CurrentReading
from simest.formats.iscam.sources import UNITS

_OTHER_LIKELIHOODS = {5: "logistic Student t", 6: "multinomial with an estimated sample size", 7: "multivariate t"}
_BY_WEIGHT = (control.IN_WEIGHT, control.WITH_WEIGHT)

Blockers = Iterator[InputError]


def check_for_blockers(reading: CurrentReading) -> None:
    of_kind = (_of_delay_difference,) if reading.is_delay_difference else (_of_compositions, _of_gears, _of_indices)
    blockers: dict[str, InputError] = {}
    for find in (_of_dimensions, _of_catches, *of_kind):
        for blocker in find(reading):
            blockers.setdefault(blocker.cause, blocker)
    if blockers:
        raise Problems(blockers.values()).error()


def _of_dimensions(reading: CurrentReading) -> Blockers:
    data = reading.data
    if data.areas > 1:
        yield data.place.refusal("iSCAM models with several areas")
    if data.groups > 1:
        yield data.place.refusal("iSCAM models with several groups")
    if data.ages[0] == 0:
        yield data.place.refusal("iSCAM models whose youngest age is 0")


def _of_catches(reading: CurrentReading) -> Blockers:
    types: dict[str, int] = {}
    earlier: dict[tuple[int, ...], list[CatchRow]] = {}
    for row in reading.in_years(reading.data.catches):
        if row.type == IN_ROE:
            yield row.place.refusal("catches of roe (type 3)")
        elif types.setdefault(reading.fleet_of(row), row.type) != row.type:
            yield row.place.refusal("one gear's catches in both weight and numbers")
        others = earlier.setdefault((row.year, row.gear, row.area, row.group), [])
        for other in others:
            if row.sex == other.sex or BOTH in (row.sex, other.sex):
                yield row.place.error(f"gear {row.gear} already has a catch in {row.year}, on line {other.place.line}")
        others.append(row)


def _of_compositions(reading: CurrentReading) -> Blockers:
    for block, likelihood in zip(reading.data.compositions, reading.control.likelihoods, strict=True):
        if block.rows and not NOT_FITTED <= likelihood.type <= CORRELATED:
            name = _OTHER_LIKELIHOODS.get(likelihood.type, "unknown to iSCAM")
            yield likelihood.place.refusal(f"the composition likelihood of type {likelihood.type} ({name})")


def _of_gears(reading: CurrentReading) -> Blockers:
    (first, last), gears = reading.years, reading.control.gears
    for number, gear in enumerate(gears):
        place, owner, name = gear.place, reading.owner_of(number), f"gear {number + 1}"
        if gear.type not in (*LOGISTIC_TYPES, *SPLINE_TYPES, control.COEFFICIENTS, BETWEEN_AGES):
            yield place.refusal(f"selectivity type {gear.type}")
        elif gear.type == BETWEEN_AGES and not _spans_ages(gear.inflection, gear.scale, reading.ages):
            yield place.error(f"{name} is of type 13, so its two numbers must be ages of the model, in rising order")
        if owner >= len(gears):
            yield place.error(f"the negative phase of {name} makes it mirror gear {owner + 1}, which is not there")
        elif gear.mirrored not in (None, number):
            yield from _of_mirror(reading, number)
        else:
            if gear.type in _BY_WEIGHT and reading.data.sexes == 2:
                yield place.refusal(f"selectivity type {gear.type} in a model with two sexes")
            if gear.blocks and gear.type not in (*TYPES_WITH_BLOCKS, control.ANNUAL, control.BICUBIC):
                yield place.refusal(f"blocks with selectivity type {gear.type}")
            elif gear.blocks and not first < gear.blocks[0] <= gear.blocks[-1] <= last - (gear.type == control.SPLINE):
                yield place.error(f"iSCAM never reaches a selectivity block of {name}; move it within the years")
            if gear.type == control.FIXED and gear.stated_phase == 0:
                yield place.error(f"{name} has the fixed selectivity of type 6, so give it the phase -{number + 1}")


def _spans_ages(first: float, last: float, ages: tuple[int, int]) -> bool:
    return first.is_integer() and last.is_integer() and ages[0] <= first < last <= ages[1]


def _of_mirror(reading: CurrentReading, number: int) -> Blockers:
    """iSCAM takes the form of the curve from the gear that is named, and its penalties from the mirror's own column."""
    gears = reading.control.gears
    gear, owner = gears[number], gears[reading.owner_of(number)]
    assert gear.mirrored is not None
    named = gears[gear.mirrored]
    if owner.mirrored not in (None, reading.owner_of(number)):
        yield gear.place.error("the negative phases make some gears mirror each other in a circle")
    elif owner.type in (control.SPLINE, BETWEEN_AGES):
        yield gear.place.refusal(f"a mirror of selectivity type {owner.type}")
    elif not named.has_form_of(owner) or (owner.phase and gear.is_penalised and not gear.has_form_of(owner)):
        cause = f"by its phase, gear {number + 1} mirrors gear {gear.mirrored + 1}, but their types or blocks differ"
        yield gear.place.error(f"{cause}; to fix a gear's own curve, give it minus its own number as its phase")


def _of_indices(reading: CurrentReading) -> Blockers:
    """One of spawning biomass has no selectivity, so any gears may share it."""
    for index in (each for each in reading.data.indices if UNITS[each.type] != "spawning_output"):
        rows = reading.in_years(index.rows)
        for row in rows:
            if reading.owner_of(row.gear - 1) != reading.owner_of(rows[0].gear - 1):
                yield row.place.refusal("one abundance index from gears that differ in selectivity")


def _of_delay_difference(reading: CurrentReading) -> Blockers:
    """iSCAM's own equations do not hold in these cases."""
    data, controls = reading.data, reading.control
    age, _, slope, _ = data.delay_difference
    if data.sexes == 2:
        yield data.place.refusal("a delay-difference model with two sexes")
    if age.numbers[0] != data.ages[0]:
        yield age.place.refusal("a delay-difference model whose age at recruitment is not its youngest age")
    if not 0 < slope.numbers[0] < 1:
        yield slope.place.error(f"ρ of the delay-difference model must be between 0 and 1, not {slope.numbers[0]:g}")
    if controls.first_year == FISHED and controls.is_ricker:
        yield controls.first_year_place.refusal("a first year in fished equilibrium under the Ricker curve")
    gears: dict[int, int] = {}
    for row in reading.in_years(data.catches):
        if gears.setdefault(row.year, row.gear) != row.gear:
            yield row.place.refusal("a delay-difference model in which two gears fish in one year")
