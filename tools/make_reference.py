"""Write the manual's reference pages from the code: python tools/make_reference.py"""

from pathlib import Path

import declarations
import signatures

DOCS = Path(__file__).parents[1] / "docs"
_MARK = "<!-- Written by tools/make_reference.py. Edit the code, and not this page. -->\n\n"


def pages() -> dict[str, str]:
    texts = {name: declarations.page(name) for name in declarations.PAGES}
    texts |= {"commands.md": signatures.commands_page(), "api.md": signatures.python_page()}
    return {name: _MARK + text for name, text in texts.items()}


if __name__ == "__main__":
    for name, text in pages().items():
        (DOCS / name).write_text(text, encoding="utf-8", newline="\n")
