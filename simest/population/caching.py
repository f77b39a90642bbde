"""Work that several formulas ask for is traced once."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

Method = TypeVar("Method", bound=Callable[..., Any])


def cached_method(method: Method) -> Method:
    """Keeps a method's results on its object, by their arguments."""

    @functools.wraps(method)
    def remembering(self: Any, *arguments: Any) -> Any:
        known = self.__dict__.setdefault("_remembered", {})
        if (key := (method, arguments)) not in known:
            known[key] = method(self, *arguments)
        return known[key]

    return remembering  # type: ignore[return-value]
