"""forecast.ss of SS 3.24."""

from simest.formats.ss3.data import DataFile
from simest.formats.ss3.forecast import AVERAGED, LIST_FOLLOWS
from simest.formats.ss3.tokens import LenientTokens
from simest.formats.ss3.version_3_24.translation import TranslatedTokens, Translation

_ALL_YEARS, _NO_FORECAST = (-999, 0), -1
_MEAN = 1  # among the ways to average
_AT_RECENT_F = 4  # the forecast option
_LISTED, _OWN_BASIS = 2, -1  # the basis of relative F, and that of fixed catches


def translate_forecast(source: LenientTokens, data: DataFile) -> TranslatedTokens:
    file = Translation(source)
    biology_years = file.copy(10, "the benchmark options and years")[4:6]
    file.add(*biology_years, *_ALL_YEARS)  # for the sharing of recruits, and for the stock-recruit curve
    file.copy(1, "the basis of relative F for benchmarks")
    option = source.integer("the forecast option")
    file.add(option if option > 0 else _NO_FORECAST)
    if option <= 0:
        return TranslatedTokens(source, file.entries)
    file.copy(2, "the forecast's length and F")
    _translate_averaging_years(file)
    file.copy(6, "the control rule and the forecast's loops")
    source.numbers(3, "the unused loop controls")
    file.add(0, 1, 0)  # recruitment follows the curve
    file.copy(5, "the first year of caps, the implementation error and the rebuilder entries")
    is_listed = source.integer("the basis of the forecast's relative F") == _LISTED and option != _AT_RECENT_F
    file.add(_LISTED if is_listed else 1)
    file.copy(1, "the basis of the forecast's catches")
    _translate_fleets(file, data, is_listed)
    count = source.integer("the number of fixed catches", 0)
    width = 4 + (file.copy_integer("the basis of fixed catches") == _OWN_BASIS)
    for _ in range(count):
        file.add_row(source.whole_row(width, "the fixed catches"))
    file.end_table(width)
    return file.finish()


def _translate_averaging_years(file: Translation) -> None:
    """The years of selectivity are also those of the sharing of recruits."""
    selectivity, relative_f = (file.source.numbers(2, "the forecast's averaging years") for _ in range(2))
    spans = {"settlement": selectivity, "selectivity": selectivity, "f": relative_f, "recruitment": _ALL_YEARS}
    file.add(LIST_FOLLOWS)
    for code, subject in AVERAGED.items():
        if subject in spans:
            file.add(code, _MEAN, *spans[subject])
    file.end_table(4)


def _translate_fleets(file: Translation, data: DataFile, has_relative_f: bool) -> None:
    """3.24 has a value for every fishery or area, where 3.30 lists those that have one."""
    fisheries = sum(gear.fishes for gear in data.gears)

    def listed(count: int, what: str, *front: int) -> list[float]:
        values = file.source.numbers(count, what)
        for number, value in enumerate(values, start=1):
            if value > 0:
                file.add(*front, number, value)
        return values

    if has_relative_f:
        for season in data.seasons:
            listed(fisheries, "the forecast's relative F", season + 1)
        file.end_table(3)
    for count, what in ((fisheries, "the caps by fleet"), (data.areas, "the caps by area")):
        listed(count, what)
        file.end_table(2)
    groups = min(int(max(listed(fisheries, "the allocation groups"))), fisheries)
    file.end_table(2)
    if groups > 0:
        file.add(data.last_year + 1)
        file.copy(groups, "the allocations")
        file.end_table(1 + groups)
