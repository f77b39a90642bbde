"""Writing several files as one, so that a folder holds the old set or the new one, whole."""

import os
import shutil
import stat
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from simest.errors import InputError
from simest.formats.outputs import UnwritableError, atomically, unwritable

SUMMARY = "summary.json"
_NEW, _OLD = ".simest-new", ".simest-old"  # hidden folders, which last only as long as a replacement


def require_writable(folder: Path) -> None:
    """Asked before the work begins. A folder that is not there yet is judged by the nearest that is."""
    for place in (folder, *folder.parents):
        try:
            is_folder = stat.S_ISDIR(place.stat().st_mode)
        except FileNotFoundError:
            continue
        except (OSError, ValueError) as error:
            raise unwritable(error, folder) from None
        if not is_folder:
            raise UnwritableError("cannot be written: it is a file, and results need a folder", place)
        if not os.access(place, os.W_OK | os.X_OK | (os.R_OK if place == folder else 0)):
            raise UnwritableError("cannot be written: Permission denied, or the disk is read-only", folder)
        return


@contextmanager
def replacing(folder: Path, outdated: Iterable[str]) -> Iterator[Path]:
    """Write results, with their summary, in the folder that this yields. They then take the place of the old ones.

    Files with the `outdated` names go too. The caller holds the lock on `folder`.
    """
    new, old = folder / _NEW, folder / _OLD
    try:
        finish_replacing(folder)
        new.mkdir()
        yield new
        names = _summary_last(new)
        for name in names:
            _flush(new / name)
        leaving = [*(name for name in outdated if name not in names), *reversed(names)]
        moves = [(folder / name, old / name) for name in leaving if os.path.lexists(folder / name)]
        if blocking := next((path for path, _ in moves if path.is_dir()), None):
            raise UnwritableError("cannot be written: it is a folder", blocking)
        old.mkdir()
        _move_all([*moves, *((new / name, folder / name) for name in names)])
        try:
            old.rename(new / _OLD)
        except OSError:  # the new results are in place, so this is no failure to write them
            shutil.rmtree(old, ignore_errors=True)
    except OSError as error:
        raise unwritable(error, folder) from None
    except InputError as error:
        if error.file and Path(error.file).is_relative_to(new):
            raise type(error)(error.cause, folder / Path(error.file).relative_to(new), error.place) from None
        raise
    finally:
        with suppress(OSError):
            old.rmdir()  # it holds files only if they could not be moved back
        if not os.path.lexists(old):
            shutil.rmtree(new, ignore_errors=True)


def was_interrupted(folder: Path) -> bool:
    return os.path.lexists(folder / _OLD)


def finish_replacing(folder: Path) -> None:
    """Completes a replacement that was killed between its moves, and clears away one that never came to them."""
    new, old = folder / _NEW, folder / _OLD
    if old.is_dir() and (new / SUMMARY).is_file() and not (folder / SUMMARY).exists():
        for name in _summary_last(new):
            (new / name).replace(folder / name)
    for leftover in filter(Path.is_dir, (old, new)):
        shutil.rmtree(leftover)


@contextmanager
def adding(folder: Path) -> Iterator[Callable[[Mapping[str, bytes]], Path]]:
    """Yields a function that writes files by their relative paths, and returns the first of them.

    A file that exists must have the same contents already. If the block fails, all that it added is taken away.
    """
    added: list[Path] = []

    def add(files: Mapping[str, bytes]) -> Path:
        contents = {folder / name: content for name, content in files.items()}
        for path, content in contents.items():
            if path.exists() and not (path.is_file() and path.read_bytes() == content):
                raise InputError("already exists, and is left as it is; choose another folder", path)
        for path, content in reversed(contents.items()):  # the first names the others, so it comes last
            if not path.exists():
                added.extend(each for each in (*reversed(path.parents), path) if not os.path.lexists(each))
                with atomically(path) as partial:
                    partial.write_bytes(content)
        return next(iter(contents))

    require_writable(folder)
    try:
        yield add
    except BaseException as error:
        for path in reversed(added):
            with suppress(OSError):
                path.rmdir() if path.is_dir() else path.unlink()
        if isinstance(error, OSError) and error.filename and Path(str(error.filename)).is_relative_to(folder):
            raise unwritable(error, Path(error.filename)) from None
        raise


def _summary_last(folder: Path) -> list[str]:
    """A folder counts as results only while it has its summary."""
    return sorted((path.name for path in folder.iterdir()), key=lambda name: (name == SUMMARY, name))


def _flush(path: Path) -> None:
    """So that a power cut cannot leave an empty file in place of a good one."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Or none, as when a spreadsheet on Windows has one of the files open."""
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            try:
                source.rename(target)
            except OSError as error:
                raise unwritable(error, source) from None
    except BaseException:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                target.rename(source)
        raise
