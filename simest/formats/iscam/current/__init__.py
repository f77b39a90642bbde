"""The layout that Fisheries and Oceans Canada uses, which is that of its program `gfiscam` of October 2019."""

from simest.formats.iscam.current.data import has_current_layout
from simest.formats.iscam.current.reader import put_model, read_files
from simest.formats.iscam.current.reading import CurrentReading

__all__ = ["CurrentReading", "has_current_layout", "put_model", "read_files"]
