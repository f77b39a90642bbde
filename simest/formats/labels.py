"""Labels that are written once for several rows, as in merged cells."""

from collections.abc import Iterator, Sequence

from simest.formats.body import Remark
from simest.formats.headers import BIN_COLUMNS, FREE_COLUMNS, LABELS, YEAR_COLUMNS
from simest.formats.sheets import Line

_OF_A_SAMPLE = {"sample_size", "time", "in_season", "from_length", "to_length", "ageing_set", "cv", "sd", "use"}


def with_labels_in_full(names: Sequence[str], lines: Sequence[Line], key: str) -> list[Line]:
    """Each row gets the labels that it shares with the row above.

    A workbook marks its merged cells. In a text file they are only empty, so a column is taken for merged where no
    label in it is written twice running. A year is so taken only where a sample has several rows.
    """
    cells = [list(line.cells) for line in lines]
    is_long = key not in names or any(name in BIN_COLUMNS for name in names)
    starts = {0}  # the rows at which a merged label to the left begins
    changes = {0}  # those at which any label to the left changes
    for position, name in enumerate(names):
        if name not in LABELS and name not in _OF_A_SAMPLE:
            continue
        column = [line.cells[position].lower() for line in lines]
        may_be_merged = is_long if name in YEAR_COLUMNS else name in LABELS
        looks_merged = may_be_merged and not _is_written_twice(column, starts)
        breaks = starts | changes if name == "sex" else starts  # a sample of both sexes may leave its sex empty
        for row in range(1, len(lines)):
            if not column[row] and (position in lines[row].merged or (looks_merged and row not in breaks)):
                cells[row][position] = cells[row - 1][position]
        changes |= {row for row in range(1, len(lines)) if cells[row][position] != cells[row - 1][position]}
        if looks_merged:
            starts |= {row for row, label in enumerate(column) if label}
    return [line._replace(cells=filled) for line, filled in zip(lines, cells, strict=True)]


def _is_written_twice(column: list[str], starts: set[int]) -> bool:
    return any(column[row] and column[row] == column[row - 1] for row in range(len(column)) if row not in starts)


def merged_values(names: Sequence[str], lines: Sequence[Line]) -> Iterator[Remark]:
    """The first merged cell of each column that is not one of labels. One catch cannot stand for two years."""
    seen: set[str] = set()
    for line in lines:
        for position in sorted(line.merged):
            name = names[position] if position < len(names) else ""
            if name and name not in {*LABELS, *_OF_A_SAMPLE, *FREE_COLUMNS, *seen}:
                seen.add(name)
                yield Remark(line.number, f"the cell of '{name}' is merged with the one above, and is read as blank")
