"""How kernels are compiled, and where the compiled code is kept."""

import contextlib
import getpass
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba

from simest.kernels.cache import KernelCache

_COMMON: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_INTERNAL: dict[str, Any] = {**_COMMON, "no_cpython_wrapper": True}

Decorator = Callable[[Callable[..., Any]], Any]

# A loop. Its sums may be reordered so that they vectorise; infinities and NaN keep their meaning.
kernel: Decorator = numba.njit(fastmath={"contract", "reassoc", "nsz"}, **_INTERNAL)

# A function that disappears into the loop that calls it. Its arithmetic runs in the order written.
inlined: Decorator = numba.njit(fastmath={"contract"}, forceinline=True, **_INTERNAL)


def entry_point(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep the result on disk."""
    compiled, folder = numba.njit(function, **_COMMON), cache_folder()
    if folder is None:
        return compiled
    # numba reads this setting when a cache is made, so other users of numba are not affected.
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        compiled._cache = KernelCache(function)
    finally:
        numba.config.CACHE_DIR = before
    return compiled


def is_cached() -> bool:
    """Whether compiled kernels are on disk, so that loading them is quick."""
    folder = cache_folder()
    return folder is not None and any(folder.rglob("*.nbc"))


def cache_folder() -> Path | None:
    """The first writable cache folder, or None.

    numba's own cache does not notice an edit to a callee in another file, so the folder is named after a hash of
    every kernel source. The hash also covers the install path and the versions, which numba's cache depends on.
    """
    here = Path(__file__).parent
    digest = hashlib.sha256(f"{here} {sys.version} {numba.__version__}".encode())
    for source in sorted(here.glob("*.py")):
        digest.update(source.read_bytes())
    for root in _cache_roots():
        folder = root / f"kernels-{digest.hexdigest()[:16]}"
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if hasattr(os, "getuid") and root.stat().st_uid not in (os.getuid(), 0):
                continue  # the cache holds code, so another user's is never loaded
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("SIMEST_CACHE_DIR"):
        yield Path(chosen)
    for variable in ("XDG_CACHE_HOME", "LOCALAPPDATA"):
        if base := os.environ.get(variable):
            yield Path(base) / "simest"
    with contextlib.suppress(RuntimeError):  # an account with no home folder
        yield Path.home() / ".cache" / "simest"
    owner = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    yield Path(tempfile.gettempdir()) / f"simest-{owner}"
