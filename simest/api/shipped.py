"""`init`."""

from pathlib import Path

from simest.api.arguments import as_folder
from simest.errors import InputError, suggestion
from simest.formats.loading import Location, shipped_models, shipped_scenarios
from simest.formats.text import read_toml
from simest.formats.whole_folders import adding


def init(name: str | None = None, folder: Location | None = None) -> Path | dict[str, str]:
    """Copy a shipped model or scenario into a folder, to edit it. Without a name, list those that are shipped.

    Parameters
    ----------
    name : str, optional
        The name of a shipped model or scenario.
    folder : str or path, optional
        The folder to copy it into; by default, one of that name in the current folder.

    Returns
    -------
    pathlib.Path or dict
        The path of the file to edit. Without `name`, the description of each shipped model and scenario, by name.

    Raises
    ------
    InputError
        If nothing shipped has that name, or one of its files is already in the folder.

    Examples
    --------
    >>> simest.init("groundfish", "my_stock").name
    'model.toml'
    """
    shipped = {**shipped_models(), **shipped_scenarios()}
    if name is None:
        return {name: read_toml(path, 1)["description"].strip() for name, path in shipped.items()}
    if name not in shipped:
        raise InputError(f"nothing shipped is called '{name}'; {suggestion(name, shipped)}")
    main, target = shipped[name], as_folder(name if folder is None else folder, "folder")
    files = sorted(main.parent.iterdir()) if name in shipped_models() else [main]
    with adding(target) as add:
        for file in files:
            if (target / file.name).exists():
                raise InputError("already exists, and is left as it is; choose another folder", target / file.name)
        return add({file.name: file.read_bytes() for file in (main, *files)})
