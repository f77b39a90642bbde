"""The base of everything that a user configures: frozen, validated, and strict about its keys."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from typing import Any, ClassVar, Self, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ModelWrapValidatorHandler, ValidationError, model_validator

from simest.errors import InputError, Problems, suggestion

Keys = tuple[str, ...]
Locate = Callable[[Keys, int | None], tuple[str | PathLike[str] | None, str]]
"""From the keys of a setting, and the row of its table if it has one, to a file and a place in it."""


class SettingError(ValueError):
    """Raised by a validator, to say which key beneath it, and which row, is at fault."""

    def __init__(self, cause: str, key: str = "", row: int | None = None) -> None:
        super().__init__(cause)
        self.keys, self.row = tuple(filter(None, key.split("."))), row

    @classmethod
    @contextmanager
    def beneath(cls, key: str) -> Iterator[None]:
        """Faults found inside belong beneath a key."""
        try:
            yield
        except SettingError as error:
            raise cls(str(error), ".".join((key, *error.keys)), error.row) from None
        except ValidationError as invalid:
            problem = _problem(invalid.errors()[0], lambda keys, _: (None, ".".join((key, *keys))))
            raise cls(problem.cause, problem.place or key) from None


@contextmanager
def under(key: str) -> Iterator[None]:
    """Errors inside are placed under a key, unless they already name a file of their own."""
    try:
        yield
    except SettingError as error:
        raise InputError(str(error), place=".".join((key, *error.keys))) from None
    except InputError as error:
        if error.file:
            raise
        raise InputError(error.cause, place=".".join(filter(None, (key, error.place)))) from None


class Settings(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, allow_inf_nan=False, defer_build=True
    )

    @model_validator(mode="wrap")
    @classmethod
    def _validate(cls, raw: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if isinstance(raw, cls):
            return raw
        raw = cls.expand(raw)
        if not isinstance(raw, Mapping):
            raise SettingError(f"expected a table of settings, found {raw!r}")
        chosen, raw = cls.choose_class(dict(raw))
        if chosen is not cls:
            return chosen.model_validate(raw)
        for key, value in raw.items():
            if key not in cls.model_fields:
                raise SettingError(f"unknown key; {suggestion(str(key), cls.model_fields)}", str(key))
            if _holds_boolean(value) and _is_numeric(cls.model_fields[key].annotation):
                raise SettingError("expected a number, found true or false", key)
        settings = handler(cls.fill_in(raw))
        settings.check()
        return settings

    @classmethod
    def expand(cls, raw: Any) -> Any:
        """Turn a shorthand, such as a bare number, into a table of settings."""
        return raw

    @classmethod
    def choose_class(cls, raw: dict[str, Any]) -> tuple[type[Self], dict[str, Any]]:
        return cls, raw

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        """Supply the defaults that depend on other settings."""
        return raw

    def check(self) -> None:
        """Raise `SettingError` where settings that are each valid do not go together."""

    def as_dict(self) -> dict[str, Any]:
        """Nested dicts that validate back to the same settings."""
        return {name: _plain(value) for name, value in self if value is not None}

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed, unchecked."""
        return self.model_copy(update=changes)

    @classmethod
    def read(cls, raw: Any, locate: Locate | None = None) -> Self:
        """Validate, and report every problem in one `InputError`."""
        try:
            return cls.model_validate(raw)
        except ValidationError as invalid:
            raise Problems(_problem(error, locate or place_by_key) for error in invalid.errors()).error() from None


class Part(Settings):
    """A replaceable piece, chosen in a file by its `kind`.

    A family is declared with `family=True`, and each of its members with the name that files use:

        class Logistic(Selectivity, kind="logistic"): ...
    """

    kind: ClassVar[str] = ""
    kinds: ClassVar[dict[str, Any]] = {}
    reserved: ClassVar[bool] = True
    """False lets a user's class take the kind, so that a new built-in part cannot break a plug-in of the same name."""

    def __init_subclass__(cls, kind: str = "", family: bool = False, **options: Any) -> None:
        super().__init_subclass__(**options)
        if family:
            cls.kinds = {}
        if kind:
            if (taken := cls.kinds.get(kind)) and taken.__module__.startswith("simest.") and taken.reserved:
                raise TypeError(f"the kind '{kind}' is taken by simest's own {taken.__name__}; choose another")
            cls.kind, cls.kinds[kind] = kind, cls

    @classmethod
    def choose_class(cls, raw: dict[str, Any]) -> tuple[type[Self], dict[str, Any]]:
        kind = raw.pop("kind", None)
        if isinstance(kind, type):  # from `as_dict`, where the class need not be registered in this process
            return kind, raw
        if kind is None and (cls.kind or "kinds" not in vars(cls)):
            return cls, raw
        if kind is None:
            raise SettingError(f"missing; {suggestion('', cls.kinds)}", "kind")
        if not isinstance(kind, str) or kind not in cls.kinds:
            hint = suggestion(str(kind).lower(), cls.kinds)
            raise SettingError(f"unknown kind '{kind}'; {hint} (your own kinds need their plug-in file)", "kind")
        return cls.kinds[kind], raw

    def as_dict(self) -> dict[str, Any]:
        return {"kind": type(self), **super().as_dict()}


S = TypeVar("S", bound=Settings)


def merge(target: dict[str, Any], changes: Mapping[str, Any]) -> None:
    """Change nested dicts in place, by dotted keys.

    A table is merged into the one it meets, unless it names a `kind`. `false` removes a table.
    """
    for dotted, value in changes.items():
        key, _, rest = str(dotted).partition(".")
        value = {rest: value} if rest else value
        existing = target.get(key)
        if isinstance(existing, dict) and value is False:
            del target[key]
        elif isinstance(value, Mapping):
            target[key] = existing if isinstance(existing, dict) and (rest or "kind" not in value) else {}
            merge(target[key], value)
        else:
            target[key] = value


def flattened(changes: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The same changes for `merge`, with one dotted key for each. A table that names a `kind` stays whole."""
    flat: dict[str, Any] = {}
    for key, value in changes.items():
        if isinstance(value, Mapping) and value and "kind" not in value:
            flat |= flattened(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def place_by_key(keys: Keys, row: int | None) -> tuple[None, str]:
    return None, ".".join(keys) + ("" if row is None else f", row {row + 1}")


def _holds_boolean(value: Any) -> bool:
    return any(isinstance(item, bool) for item in (value if isinstance(value, list | tuple) else [value]))


def _is_numeric(annotation: Any) -> bool:
    """Whether a field takes numbers and no booleans. Left to itself, pydantic reads `true` there as 1."""
    members = get_args(annotation)
    return annotation is int or annotation is float or (bool not in members and any(map(_is_numeric, members)))


def _plain(value: Any) -> Any:
    if isinstance(value, Settings):
        return value.as_dict()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _problem(error: Any, locate: Locate) -> InputError:
    keys, row = tuple(str(key) for key in error["loc"]), None
    raised = error.get("ctx", {}).get("error")
    if isinstance(raised, SettingError):
        keys, row = keys + raised.keys, raised.row
    if isinstance(raised, Exception):
        cause = str(raised)
    elif error["type"] == "missing":
        cause = "missing"
    else:
        cause = f"{error['msg'][0].lower()}{error['msg'][1:]}, found {str(error['input'])[:60]!r}"
    return InputError(cause, *locate(keys, row))
