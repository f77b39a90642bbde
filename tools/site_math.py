"""A hook for MkDocs that typesets LaTeX between dollar signs as MathML, so that the site needs no script or network."""

import re

from latex2mathml.converter import convert
from markdown import Extension, Markdown
from markdown.inlinepatterns import InlineProcessor
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError

_LATEX = r"\$\$(?P<block>.+?)\$\$|\$(?P<inline>[^\s$](?:[^$]*[^\s$])?)\$"
_AFTER_CODE_BEFORE_ESCAPES = 185
_FUNCTION_NAME = re.compile(r"<mi>(ln|log|exp)</mi>")
_SPACED = r'<mo lspace="0.17em" rspace="0.17em">\1</mo>'  # as LaTeX sets it; the converter leaves no space


class _Formula(InlineProcessor):
    def handleMatch(self, match: re.Match[str], data: str) -> tuple[str, int, int]:  # noqa: N802
        display = "block" if match["block"] else "inline"
        mathml = _FUNCTION_NAME.sub(_SPACED, convert(match[display].strip(), display=display))
        if "\\" in mathml:  # the converter leaves a command that it does not know as text
            raise PluginError(f"unknown LaTeX command in {match[0]}")
        return self.md.htmlStash.store(f'<span class="math-{display}">{mathml}</span>'), match.start(), match.end()


class _Math(Extension):
    def extendMarkdown(self, md: Markdown) -> None:  # noqa: N802
        md.inlinePatterns.register(_Formula(_LATEX, md), "math", _AFTER_CODE_BEFORE_ESCAPES)


def on_config(config: MkDocsConfig) -> MkDocsConfig:
    config.markdown_extensions.append(_Math())
    return config
