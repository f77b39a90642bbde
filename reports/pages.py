"""What the studies' scripts share. Each writes the end of its page, and checks the text above against the results."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

HERE = Path(__file__).parent

Claims = Mapping[str, bool]
"""Words of a page's text, and whether the results bear them out."""


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def write(page: Path, script: str, parts: Iterable[str], claims: Claims) -> None:
    """The results are written whatever they are. The script then fails if the text disagrees with them."""
    mark = f"<!-- Everything below is written by {Path(script).name}. -->"
    text = page.read_text(encoding="utf-8").partition(mark)[0]
    page.write_text("\n\n".join([text + mark, *parts]) + "\n", encoding="utf-8", newline="\n")
    if faults := disagreements(text, claims):
        sys.exit("\n".join([f"{page.name} does not agree with its results:", *faults]))


def disagreements(text: str, claims: Claims) -> list[str]:
    """Every point under "What it shows" must make one of the claims."""
    flowing = " ".join(text.split())
    points = [" ".join(each.split()) for each in text.partition("## What it shows")[2].split("\n- ")[1:]]
    return [
        *(f'- no longer true: "{words}"' for words, holds in claims.items() if not holds),
        *(f'- checked, but not on the page: "{words}"' for words in claims if words not in flowing),
        *(f'- not checked: "{point}"' for point in points if not any(words in point for words in claims)),
    ]
