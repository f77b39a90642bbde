"""A model that was read from SS3's files, written back into them."""

from simest.formats.ss3.writing.folder import WrittenFolder, write_ss3

__all__ = ["WrittenFolder", "write_ss3"]
