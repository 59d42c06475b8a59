"""The named numbers beside a sparse matrix, such as `bits: 20` or `"n_rows": 15`."""

import re
from collections.abc import Iterable, Sequence

from gdbf_model.files.matrices.reading import Field
from gdbf_model.files.text import TextLine, is_number, is_title, without_comment

_COUNT = r"(?:h|ldpc|pcm)?(?:n|num|number|numberof)?(?:{})(?:count)?"
_MEANINGS = {
    "checks": _COUNT.format(r"rows?|(parity)?checks|checknodes|m|mc"),
    "bits": _COUNT.format(r"col(umn)?s?|bits|variables|(variable|bit)nodes|codelength|n|nc"),
    "edges": _COUNT.format(r"nnz|ones|edges|(stored)?entries|nonzeros?"),
    "punctured": r"punctur(e|ed|ing)(bits|columns)?",
    "shortened": r"shorten(ed|ing)?(bits|columns)?",
}
_FIELD = re.compile(r"""["']?([A-Za-z_][A-Za-z_ -]*?)["']?\s*(?:[\[(]\d*[\])])?["']?\s*[:=](.*)""")
_SPACED_FIELD = re.compile(r"""["']?([A-Za-z_]+)["']?(?:\s*[\[(]\d*[\])])?([\s,;].*|)""")
_LONGEST_HEADER = 40
"""Fields are looked for in this many lines."""


def meaning_of(name: str) -> str:
    """Return which of checks, bits, edges, punctured and shortened a name stands for, or ""."""
    letters = re.sub("[^a-z]", "", name.lower())
    for meaning, pattern in _MEANINGS.items():
        if re.fullmatch(pattern, letters):
            return meaning
    return ""


def fields_above(raw_lines: Sequence[str], first_row: TextLine) -> list[Field]:
    """Return the fields in the lines of words or comments that lead up to a table's first row."""
    top = max(first_row.number - _LONGEST_HEADER, 0)
    lines = []
    for number in range(first_row.number - 1, top, -1):
        text = raw_lines[number - 1]
        if re.match(r"[\s\"]*-?\d", text):
            break  # This is a row of an earlier table.
        lines.append(TextLine(number, without_comment(text.lstrip("#%/ \t"))))
    return _fields_in(lines)


def below_fields(lines: Sequence[TextLine]) -> Sequence[TextLine]:
    """Drop a header of fields, which may be too rich in numbers to pass for titles."""
    starts_with_letter = [line.text[:1].isalpha() for line in lines[:_LONGEST_HEADER]]
    if all(starts_with_letter):
        return lines
    start = starts_with_letter.index(False)
    header = lines[:start]
    fields = _fields_in(header)
    if not fields:
        return lines

    # A table's name may stand before its first row, as in `H = 1 0 1`.
    width = len(lines[start].cells())
    if any(not field.meaning and len(field.values.cells()) == width for field in fields):
        return lines
    field_lines = {field.values.number for field in fields}
    if all(line.number in field_lines or is_title(line) for line in header):
        return lines[start:]
    return lines


def _fields_in(lines: Iterable[TextLine]) -> list[Field]:
    """Return the lines that give a name and then only numbers."""
    fields = []
    for number, text in lines:
        match = _FIELD.fullmatch(text)
        if not match:
            # Without a colon or an equals sign, only a known name makes a field.
            match = _SPACED_FIELD.fullmatch(text)
            if not match or not meaning_of(match[1]):
                continue
        values = TextLine(number, match[2])
        if all(map(is_number, values.cells())):
            fields.append(Field(meaning_of(match[1]), values))
    return fields
