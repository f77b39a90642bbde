"""The input files of iSCAM, in the layouts of its users guide (Martell 2011), of the program of its date, and of today.

The modules here read the first two, and hold what all three share. `current/` reads the last.
"""

from simest.formats.iscam.reader import MAIN_FILE, names_iscam_files, read_iscam

__all__ = ["MAIN_FILE", "names_iscam_files", "read_iscam"]
