"""Headers of several lines above a table, whose lines vary by program."""

from collections.abc import Sequence
from itertools import takewhile

from gdbf_model.files.matrices.base_tables import header_fits
from gdbf_model.files.matrices.quasi_cyclic import shift_count
from gdbf_model.files.matrices.reading import Fault, Reading, line_span, numbers_or_zeros
from gdbf_model.files.matrices.tables import has_shape_header, only_bits, packed_cells
from gdbf_model.files.text import TextLine

_MOST_LINES = 8


def without_weights(lines: Sequence[TextLine], reading: Reading) -> Sequence[TextLine]:
    """Drop the lines of a header that give weights, if the table below the header bears them out.

    They are the largest weights, and perhaps those of every column and every row, as in an alist.
    """
    for count in range(2, min(_MOST_LINES, len(lines) - 1)):
        if not _gives_shape(lines[:count], lines[count:]):
            continue
        columns, rows = _weights(lines[count:])
        weights = [[max(columns), max(rows)], [max(rows), max(columns)], columns, rows]
        dropped = [line for line in lines[1:count] if numbers_or_zeros(line.cells()) in weights]
        kept = [line for line in lines[:count] if line not in dropped] + list(lines[count:])
        if dropped and (header_fits(kept) or has_shape_header(kept)):
            reading.described += [f"line {line.number} gives weights" for line in dropped]
            return kept
    return lines


def unknown_header(rows: Sequence[TextLine]) -> Fault | None:
    """Make the error for a table below several lines that give its shape among other numbers."""
    for count in range(2, min(_MOST_LINES, len(rows) - 1)):
        header = rows[:count]
        body = rows[count:]
        if _gives_shape(header, body):
            advice = "put # before each of its lines"
            if not only_bits(body):
                advice += ", and for a base matrix give its circulant size with --set lift=Z"
            return Fault(
                f"{line_span(header)} look like a header above a table of {len(body)} x "
                f"{len(packed_cells(body[0]))}, but gdbf does not know what all its numbers "
                f"mean: {advice}",
                header[0].number,
            )
    return None


def _gives_shape(header: Sequence[TextLine], body: Sequence[TextLine]) -> bool:
    """Tell whether the rows below a header are equally long, and it has their length and count."""
    width = len(packed_cells(body[0]))
    if len(header[0].cells()) >= width or len(body) > width:
        return False
    # A line as long as a row may be one, above a damaged row, so its numbers are no sizes.
    short_lines = takewhile(lambda line: len(line.cells()) < width, header)
    numbers = numbers_or_zeros([cell for line in short_lines for cell in line.cells()])
    if width not in numbers or len(body) not in numbers:
        return False
    return all(len(packed_cells(row)) == width for row in body)


def _weights(rows: Sequence[TextLine]) -> tuple[list[int], list[int]]:
    """Return the weights of the columns and of the rows of a dense or a base matrix."""
    if only_bits(rows):
        grid = [numbers_or_zeros(packed_cells(row)) for row in rows]
    else:
        grid = [[shift_count(cell) for cell in packed_cells(row)] for row in rows]
    return [sum(column) for column in zip(*grid, strict=True)], [sum(row) for row in grid]
