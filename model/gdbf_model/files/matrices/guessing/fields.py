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


def meaning_of(name: str) -> str:
    """Which of checks, bits, edges, punctured and shortened a name stands for, or ""."""
    bare = re.sub("[^a-z]", "", name.lower())
    return next((key for key, form in _MEANINGS.items() if re.fullmatch(form, bare)), "")


def fields_in(lines: Iterable[TextLine]) -> list[Field]:
    """The lines that give a name and then only numbers."""
    fields = []
    for number, text in lines:
        found = _FIELD.fullmatch(text)
        if not found and (spaced := _SPACED_FIELD.fullmatch(text)) and meaning_of(spaced[1]):
            found = spaced
        if found and all(map(is_number, (values := TextLine(number, found[2])).cells())):
            fields.append(Field(meaning_of(found[1]), values))
    return fields


def fields_above(raw: Sequence[str], first: TextLine) -> list[Field]:
    """The fields in the lines of words or comments that lead up to a table's first row."""
    lines = []
    for number in range(first.number - 1, max(first.number - 40, 0), -1):
        if re.match(r"[\s\"]*-?\d", raw[number - 1]):
            break
        lines.append(TextLine(number, without_comment(raw[number - 1].lstrip("#%/ \t"))))
    return fields_in(lines)


def below_fields(lines: Sequence[TextLine]) -> Sequence[TextLine]:
    """The lines less a header of fields, which may be too rich in numbers to pass for titles."""
    start = next((i for i, line in enumerate(lines[:40]) if not line.text[:1].isalpha()), 0)
    fields = fields_in(lines[:start])
    width = len(lines[start].cells())
    # A table's name may stand before its first row, as in `H = 1 0 1`.
    rows = [x for x in fields if not x.meaning and len(x.values.cells()) == width]
    others = {line.number for line in lines[:start]} - {x.values.number for x in fields}
    words = all(is_title(line) for line in lines[:start] if line.number in others)
    return lines[start:] if fields and words and not rows else lines
