"""The base of everything that a user configures: frozen, validated, and strict about its keys."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar, Self, SupportsIndex, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ModelWrapValidatorHandler, ValidationError, model_validator

from simest.errors import InputError, Problems, suggestion
from simest.parameters import extensions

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
        raise InputError(str(error), place=".".join(filter(None, (key, *error.keys)))) from None
    except InputError as error:
        if error.file:
            raise
        raise InputError(error.cause, place=".".join(filter(None, (key, error.place)))) from None


class Settings(BaseModel):
    """A table of settings. `extensions.py` explains the subclasses that are declared with `extension=True`."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, allow_inf_nan=False, defer_build=True
    )

    def __init_subclass__(cls, extension: bool = False, **options: Any) -> None:
        super().__init_subclass__(**options)
        if extension:
            extensions.register(cls)

    @model_validator(mode="wrap")
    @classmethod
    def _validate(cls, raw: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if isinstance(raw, cls):
            return raw
        raw = cls.expand(raw)
        if not isinstance(raw, Mapping):
            raise SettingError(f"expected a table of settings, found {raw!r}")
        chosen, raw = cls.choose_class(dict(raw))
        if chosen is not cls or (chosen := extensions.extended(cls, raw)) is not cls:
            return chosen.model_validate(raw)
        unused = extensions.optional_fields(cls)
        raw = {key: value for key, value in raw.items() if key not in unused}
        for key, value in raw.items():
            if key not in cls.model_fields:
                raise SettingError(f"unknown key; {suggestion(str(key), cls.known_keys())}", str(key))
            if _holds_boolean(value) and _is_numeric(cls.model_fields[key].annotation):
                raise SettingError("expected a number, found true or false", key)
        settings = handler(cls.fill_in(raw))
        settings.check()
        return settings

    @classmethod
    def known_keys(cls) -> list[str]:
        """All that a file may give, including those of extensions."""
        return [*cls.model_fields, *extensions.optional_fields(cls)]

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
        values = dict(self) | extensions.optional_defaults(type(self))
        return {name: _plain(value) for name, value in values.items() if value is not None}

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed, unchecked."""
        if changes.keys() <= vars(self).keys():
            return self.model_copy(update=changes)
        cls = extensions.extended(type(self), changes)
        changes = {key: value for key, value in changes.items() if key not in extensions.optional_fields(cls)}
        source: Any = self if cls is type(self) else cls.model_construct(self.model_fields_set, **vars(self))
        return source.model_copy(update=changes)

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        if recipe := extensions.recipe(type(self)):
            return extensions.new_instance, recipe, self.__getstate__()
        return super().__reduce_ex__(protocol)

    if not TYPE_CHECKING:  # hidden, so that type checkers still catch a misspelt key

        def __new__(cls, /, **settings: Any) -> Self:
            return object.__new__(extensions.extended(cls, settings) if settings else cls)

        def __getattr__(self, key: str) -> Any:
            """The key of an extension that is not in use has its default."""
            defaults = extensions.optional_defaults(type(self))
            return defaults[key] if key in defaults else super().__getattr__(key)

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

    A kind may have a second parameterisation, which a file chooses by giving its keys:

        class LogisticByL50(Selectivity, instead_of=Logistic): ...
    """

    kind: ClassVar[str] = ""
    kinds: ClassVar[dict[str, Any]] = {}
    alternatives: ClassVar[dict[Any, Any]] = {}
    """The second parameterisation of each kind that has one."""
    reserved: ClassVar[bool] = True
    """False lets a user's class take the kind, so that a new built-in part cannot break a plug-in of the same name."""

    def __init_subclass__(cls, kind: str = "", family: bool = False, instead_of: Any = None, **options: Any) -> None:
        super().__init_subclass__(**options)
        if instead_of:
            cls.kind, cls.alternatives[instead_of] = instead_of.kind, cls
        if family:
            cls.kinds = {}
        if kind:
            if (taken := cls.kinds.get(kind)) and taken.__module__.startswith("simest.") and taken.reserved:
                raise TypeError(f"the kind '{kind}' is taken by simest's own {taken.__name__}; choose another")
            cls.kind, cls.kinds[kind] = kind, cls

    @classmethod
    def choose_class(cls, raw: dict[str, Any]) -> tuple[type[Self], dict[str, Any]]:
        chosen = cls._of_kind(raw.pop("kind", None))
        if missing := sorted(chosen.__abstractmethods__):
            raise SettingError(f"the class {chosen.__name__} must define {_listed(missing)}", "kind")
        if other := cls.alternatives.get(chosen):
            own, others = (_keys_only_in(*pair) for pair in ((chosen, other), (other, chosen)))
            if asked := [key for key in others if key in raw]:
                if mixed := [key for key in own if key in raw and chosen.model_fields[key].is_required()]:
                    raise SettingError(f"does not go with `{mixed[0]}`; give {_listed(others)} in its place", asked[0])
                return other, raw
        return chosen, raw

    @classmethod
    def known_keys(cls) -> list[str]:
        other = cls.alternatives.get(extensions.plain_class(cls))
        return super().known_keys() + (_keys_only_in(other, cls) if other else [])

    @classmethod
    def _of_kind(cls, kind: Any) -> type[Self]:
        if isinstance(kind, type):  # from `as_dict`, where the class need not be registered in this process
            return kind
        if kind is None and (cls.kind or "kinds" not in vars(cls)):
            return cls
        if kind is None:
            raise SettingError(f"missing; {suggestion('', cls.kinds)}", "kind")
        if not isinstance(kind, str) or kind not in cls.kinds:
            hint = suggestion(str(kind).lower(), cls.kinds)
            raise SettingError(f"unknown kind '{kind}'; {hint} (your own kinds need their plug-in file)", "kind")
        return cls.kinds[kind]

    def as_dict(self) -> dict[str, Any]:
        return {"kind": extensions.plain_class(type(self)), **super().as_dict()}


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


def _keys_only_in(cls: type[Settings], other: type[Settings]) -> list[str]:
    return [key for key in cls.model_fields if key not in other.model_fields]


def _listed(keys: list[str]) -> str:
    return " and ".join(f"`{key}`" for key in keys)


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
