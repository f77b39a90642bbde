"""Stock Synthesis 3.30 folders. A setting that simest cannot reproduce is refused by name."""

from simest.formats.ss3.reader import read_ss3
from simest.formats.ss3.starter import STARTERS

__all__ = ["STARTERS", "read_ss3"]
