"""`init`."""

import shutil
from pathlib import Path

from simest.api.arguments import as_folder
from simest.errors import InputError, suggestion
from simest.formats.loading import Location, shipped_models, shipped_scenarios
from simest.formats.text import read_toml


def init(name: str | None = None, folder: Location | None = None) -> Path | dict[str, str]:
    """Copy a shipped model or scenario into a folder, by default one of its name, and return the file to edit.

    Without a name, return the description of each.
    """
    shipped = {**shipped_models(), **shipped_scenarios()}
    if name is None:
        return {name: read_toml(path, 1)["description"].strip() for name, path in shipped.items()}
    if name not in shipped:
        raise InputError(f"nothing shipped is called '{name}'; {suggestion(name, shipped)}")
    main, target = shipped[name], as_folder(name if folder is None else folder, "folder")
    files = sorted(main.parent.iterdir()) if name in shipped_models() else [main]
    for file in files:
        if (target / file.name).exists():
            raise InputError("already exists, and is left as it is; choose another folder", target / file.name)
    try:
        target.mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copyfile(file, target / file.name)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", target) from None
    return target / main.name
