"""Stock Synthesis 3.30 folders. A setting that simest cannot reproduce is refused by name."""

from simest.formats.ss3.reader import read_ss3
from simest.formats.ss3.starter import REWRITTEN_STARTER, STARTER, STARTERS

__all__ = ["REWRITTEN_STARTER", "STARTER", "STARTERS", "read_ss3"]
