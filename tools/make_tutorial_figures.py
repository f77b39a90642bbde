"""Draw each tutorial's picture by following the tutorial in full: python tools/make_tutorial_figures.py [NAME ...]

NAME is selftest, stock or mse. The page tutorial-NAME.md saves NAME.png, which is copied to docs/.
"""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from manual import FIXTURES, ROOT, blocks


def follow_in_full(page: Path, folder: Path) -> None:
    """Save the page's files in the folder, and run its commands and its Python there."""
    shutil.copytree(FIXTURES / "ss3_small", folder / "my_model")
    for block in blocks(page):
        if block.saved_as:
            (folder / block.saved_as).write_text(block.text, encoding="utf-8")
        elif block.language == "python":
            subprocess.run([sys.executable, "-c", block.text], cwd=folder, check=True)
        elif block.language == "sh":
            for command in block.text.splitlines():
                subprocess.run([sys.executable, "-m", *shlex.split(command)], cwd=folder, check=True)


for name in sys.argv[1:] or ("selftest", "stock", "mse"):
    with TemporaryDirectory() as scratch:
        follow_in_full(ROOT / "docs" / f"tutorial-{name}.md", Path(scratch))
        shutil.copy(Path(scratch) / f"{name}.png", ROOT / "docs")
