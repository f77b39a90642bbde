"""A hook for MkDocs. The site is laid out like the repository, so that the same relative links work in both."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
_SHOWN = (
    "*.md",
    "LICENSE",
    "CITATION.cff",
    "docs/**/*.*",
    "benchmarks/*.md",
    "reports/*.md",
    "reports/*.png",
    "scenarios/*.toml",
    "simest/**/*.py",
)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    paths = sorted(path.relative_to(ROOT).as_posix() for pattern in _SHOWN for path in ROOT.glob(pattern))
    of_the_theme = [file for file in files if file.src_dir != config.docs_dir]
    return Files(
        [*of_the_theme, *(File(path, str(ROOT), config.site_dir, config.use_directory_urls) for path in paths)]
    )
