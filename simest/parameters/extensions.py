"""Extensions: classes that add optional keys, and the behaviour that goes with them, to another class of settings.

A class shows the textbook form of its subject. An extension holds one departure from that form:

    class SpawningOffset(Recruitment, extension=True):
        spawning_offset: float = 0

        def recruits_from(self, spawning, ...):
            return super().recruits_from(spawning + self.spawning_offset, ...)

Where a file gives one of an extension's keys a value other than its default, the extension is mixed into the class of
that part, whatever its `kind`. Elsewhere it takes no part. An extension that follows from other keys says so in a class
method, `is_implied_by(settings)`.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any, TypeVar

from pydantic import BaseModel
from pydantic.fields import FieldInfo

M = TypeVar("M", bound=BaseModel)

_EXTENSIONS: list[Any] = []
_PARTS_OF: dict[type, tuple[Any, tuple[Any, ...]]] = {}  # of each mixed class: its plain class, and its extensions


def register(extension: type[BaseModel]) -> None:
    _EXTENSIONS.append(extension)
    for cached in (extensions_of, optional_fields, optional_defaults):
        cached.cache_clear()


def plain_class(cls: type[M]) -> type[M]:
    """The class without any extensions that were mixed into it."""
    return _PARTS_OF[cls][0] if cls in _PARTS_OF else cls


@cache
def extensions_of(cls: type[BaseModel]) -> tuple[Any, ...]:
    """All the extensions that could be mixed into a class, and have not been."""
    return tuple(each for each in _EXTENSIONS if issubclass(cls, each.__base__) and not issubclass(cls, each))


@cache
def own_fields(extension: Any) -> dict[str, FieldInfo]:
    """The keys that an extension adds."""
    return {key: field for key, field in extension.model_fields.items() if key not in extension.__base__.model_fields}


@cache
def optional_fields(cls: type[BaseModel]) -> dict[str, FieldInfo]:
    """The keys that a class would gain from those extensions."""
    fields = (item for each in extensions_of(cls) for item in own_fields(each).items())
    return {key: field for key, field in fields if key not in cls.model_fields}


@cache
def optional_defaults(cls: type[BaseModel]) -> dict[str, Any]:
    return {key: field.default for key, field in optional_fields(cls).items()}


def extended(cls: type[M], settings: Mapping[str, Any]) -> type[M]:
    """The class, with the extensions that some settings ask for."""
    defaults = optional_defaults(cls)
    given = {key for key in defaults.keys() & settings.keys() if not _is_default(settings[key], defaults[key])}
    wanted = [each for each in extensions_of(cls) if given & own_fields(each).keys() or _is_implied(each, settings)]
    if not wanted:
        return cls
    plain, present = _PARTS_OF.get(cls, (cls, ()))
    return _mixed(plain, tuple(each for each in _EXTENSIONS if each in (*present, *wanted)))


def recipe(cls: type) -> tuple[Any, tuple[Any, ...]] | None:
    """What `new_instance` needs to make a mixed class again in another process. None for a plain class."""
    return _PARTS_OF.get(cls)


def new_instance(plain: type[M], extensions: tuple[Any, ...]) -> M:
    return object.__new__(_mixed(plain, extensions))


def _is_implied(extension: Any, settings: Mapping[str, Any]) -> bool:
    return "is_implied_by" in vars(extension) and extension.is_implied_by(settings)


def _is_default(value: Any, default: Any) -> bool:
    is_simple = value is None or type(value) in (bool, int, float, str, dict)
    return is_simple and value == default and isinstance(value, bool) == isinstance(default, bool)


@cache
def _mixed(plain: Any, extensions: tuple[Any, ...]) -> Any:
    """A kind's own methods come first, then those of the extensions, and last those of the class that they extend."""
    inherited = {key: getattr(plain, key) for key in ("__module__", "__qualname__", "__doc__")}
    bases = [*extensions[::-1]] if any(issubclass(each, plain) for each in extensions) else [plain, *extensions[::-1]]
    bases.sort(key=lambda base: not issubclass(base, plain))
    mixed = type(plain)(plain.__name__, tuple(bases), inherited)
    _PARTS_OF[mixed] = plain, extensions
    return mixed
