"""Recognising a table of bit masks, which gdbf refuses to unpack."""

import re

from gdbf_model.files.matrices.reading import Table, whole_number

MASKS = (
    "bit masks, each holding many entries of H. gdbf does not unpack those, as the file does not "
    "say which end comes first: write each row as 0 and 1, or as a list of its bits"
)
LIKE_MASKS = f"these numbers look like {MASKS}"


def like_masks(table: Table) -> bool:
    """Tell whether many cells are words in hexadecimal, or too large to be shifts or indices."""
    # No index of a real matrix is far above its number of edges, which the text's length bounds.
    characters = sum(len(row.text) for row in table.rows)
    smallest_mask = max(2**15, 8 * characters)
    cells = table.first_cells()
    masks = sum(_like_mask(cell, smallest_mask) for cell in cells)
    return masks > len(cells) / 4


def _like_mask(cell: str, smallest_mask: int) -> bool:
    if re.fullmatch(r"[01]+", cell):  # This is a row of a dense matrix, written without spaces.
        return False
    value = whole_number(cell)
    if value is None:
        return re.fullmatch(r"(?i)0x[\da-f]+|[\da-f]{4,}", cell) is not None
    return value >= smallest_mask
