"""The files of SAM, the state-space assessment model of Nielsen and Berg (2014)."""

from simest.formats.sam.folder import CATCH_FILE
from simest.formats.sam.reader import read_sam

__all__ = ["CATCH_FILE", "read_sam"]
