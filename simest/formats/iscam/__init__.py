"""The input files of iSCAM, in the layout of its users guide (Martell 2011) and in that of the program of its date."""

from simest.formats.iscam.reader import MAIN_FILE, names_iscam_files, read_iscam

__all__ = ["MAIN_FILE", "names_iscam_files", "read_iscam"]
