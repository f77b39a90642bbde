"""The `stocks` of an operating model or a procedure: tables of the keys in which each stock differs."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any

from pydantic import Field

from simest.parameters.settings import S, SettingError, Settings
from simest.population.stock_biology import Name
from simest.studies.records import ALL_STOCKS

Stocks = Annotated[
    dict[Name, dict[str, Any]] | None,
    Field(description="in a [mixed fishery](fleets.md#several-stocks), each stock's keys, in place of those here"),
]

_BY_NAME = ("fleets", "areas")  # a stock's entries are laid over these key by key. Its other keys replace whole
_OF_THE_WHOLE_FLEET = ("max_effort", "stops_at", "cost")


def of_stock(entry: S, stock: str, shared: Collection[str]) -> S:
    """An operating model or a procedure as it is for one of its stocks. The `shared` keys cannot differ by stock."""
    own = (getattr(entry, "stocks", None) or {}).get(stock, {})
    for key in own.keys() & {*shared, "stocks", "grid"}:
        raise SettingError("is for all the stocks together; give it outside `stocks`", key)
    settings = {key: value for key, value in _given(entry).items() if key != "stocks"}
    for key, value in own.items():
        is_by_name = key in _BY_NAME and isinstance(value, Mapping)
        settings[key] = _overlaid(settings.get(key, {}), value, key) if is_by_name else value
    return type(entry).model_validate(settings)


def check_stocks(entry: Settings, shared: Collection[str]) -> None:
    for stock in getattr(entry, "stocks", None) or ():
        with SettingError.beneath(f"stocks.{stock}"):
            if stock == ALL_STOCKS:
                raise SettingError("this name is kept for the sum of the stocks")
            of_stock(entry, stock, shared)


def _given(settings: Any) -> Any:
    """The keys that some settings were given, or a table as it stands."""
    is_read = isinstance(settings, Settings)
    return {key: getattr(settings, key) for key in settings.model_fields_set} if is_read else settings


def _overlaid(common: Mapping[str, Any], own: Mapping[str, Any], table: str) -> dict[str, Any]:
    merged = dict(common)
    for name, each in own.items():
        if not isinstance(keys := _given(each), Mapping):
            raise SettingError(f"expected a table of settings, found {each!r}", f"{table}.{name}")
        for key in keys.keys() & _OF_THE_WHOLE_FLEET:
            raise SettingError("is the same for every stock; give it outside `stocks`", f"{table}.{name}.{key}")
        merged[name] = {**_given(common.get(name, {})), **keys}
    return merged
