"""simest's own format: a TOML file of named options, with CSV tables beside it."""

from simest.formats.native.reader import read_native

__all__ = ["read_native"]
