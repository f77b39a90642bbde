"""The small iSCAM model, and variations of it. A line is changed by the comment that labels it."""

import re
import shutil
from pathlib import Path

SMALL = Path(__file__).parent / "fixtures" / "iscam_small"

VARIATIONS = {  # with the objective that iSCAM of December 2011 reaches on each
    "as it is": ({}, -476.8622),
    "coefficients": ({"type": "2 1 1"}, -459.4402),
    "splines": ({"type": "3 3 3"}, -355.2242),
    "annual spline": ({"type": "4 1 1"}, -449.9113),
    "bicubic spline": ({"type": "5 1 1"}, -460.2958),
    "fixed logistic": ({"type": "1 1 6"}, -475.7465),
    "logistic in weight": ({"type": "1 7 1", "inflection": "3 1 2.5", "scale": "0.7 0.05 0.5"}, -466.3178),
    "logistic with weight": ({"type": "8 1 1"}, -478.5945),
    "ricker": ({"curve": "2", "steepness": "0.75 0.2 3 4 3 3 8"}, -477.0279),
    "unfished": ({"unfished": "1"}, -446.9534),
    "walk in M": ({"M phase": "3"}, -511.3431),
    "multinomial": ({"likelihood": "2"}, 22.1194),
    "no pooling": ({"least proportion": "0"}, -425.8047),
    "spawning last": ({"spawning": "1"}, -476.9960),
    "numbers": ({"survey types": "1 2"}, -470.5886),
    "walk in q": ({"q type": "0 2"}, -475.1866),
    "other priors": ({"log_ro": "6.4 -5 12 4 2 1.8 0.1", "log_m": "-1.2 -3 0 0 3 30 20"}, -477.2592),
    "curve not fitted": ({"log_ro": "6.4 0 12 -1 0 0 0", "steepness": "0.75 0.2 1 -1 3 8 4"}, -490.1596),
}


def edited(folder, changes, original=SMALL):
    shutil.copytree(original, folder, dirs_exist_ok=True)
    for label, entries in changes.items():
        found = 0
        for path in (folder / "small.dat", folder / "small.ctl"):
            text, count = re.subn(rf"(?m)^[^#\n]+# {label}$", f"{entries} # {label}", path.read_text())
            found += count
            path.write_text(text)
        assert found == 1, label
    return folder
