"""Finding the lists that make up a compressed sparse matrix, by their names and their contents."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from gdbf_model.files.matrices.compressed import Compressed, NumberList, stated_order
from gdbf_model.files.matrices.guessing.fields import meaning_of
from gdbf_model.files.text import TextLine, is_number, without_comment

_POINTERS = r"(?i).*(ptrs?|pointers?)|.*(row|col(umn)?)_?(starts?|offsets?)|jc"
_INDICES = r"(?i).*(ind(ex|exes|ices|s)?|idx|(row|col)_?vals?)|ir"
_VALUES = r"(?i)(?!.*(row|col)_?val)(.*[_ ]|nz)?(data|vals?|values?)|pr"
_SHAPE = r"(?i)(.*_)?(shape|size|dims?|dimensions)|"
_MOST_LISTS = 200


def numbers(cells: Sequence[str]) -> NDArray[np.float64]:
    """The cells' values, with NaN for each that is no number."""
    return np.array([float(cell) if is_number(cell) else np.nan for cell in cells])


def compressed_among(lists: Sequence[NumberList], order: str = "") -> list[Compressed]:
    """Each matrix that the lists of one scope hold. A single number is a list of one."""
    lists = [x for x in lists if len(x.values)] if len(lists) <= _MOST_LISTS else []
    pairs = [(x, indices) for x in lists if (indices := _indices_for(x, lists))]
    paired = {id(x) for pair in pairs for x in pair}
    spare = [x for x in lists if id(x) not in paired]
    # Sizes and values belong to one matrix, which may be there both by rows and by columns.
    alone = len({len(indices.values) for _, indices in pairs}) == 1
    return [
        Compressed(x, indices, _values_for(indices, spare), _sizes(spare) if alone else {}, order)
        for x, indices in pairs
    ]


def _is_named(form: str, numbers: NumberList) -> bool:
    return re.fullmatch(form, numbers.name.rpartition(".")[2]) is not None


def _like_pointers(values: NDArray[np.float64]) -> bool:
    rises = len(values) > 2 and values[0] in (0, 1) and (np.diff(values) >= 0).all()
    return bool(rises and values[-1] - values[0] >= len(values))


def _indices_for(pointers: NumberList, lists: Sequence[NumberList]) -> NumberList | None:
    """The list that `pointers` divide, or None if they are no pointers."""
    named = len(pointers.values) > 1 and _is_named(_POINTERS, pointers)
    if not named and not _like_pointers(pointers.values):
        return None
    edges, count = pointers.values[-1] - pointers.values[0], len(pointers.values) - 1
    others = [x for x in lists if x is not pointers and len(x.values) > 1]
    others = [x for x in others if x.values.max() != 1 and not _is_named(_VALUES, x)]
    if not named:  # Then the indices must show it, by leaving hardly a row or column unused.
        others = [x for x in others if len(np.unique(x.values)) >= 0.9 * x.values.max()]
    fitting = [x for x in others if len(x.values) == edges]
    if not fitting and named:  # The reader will say what is wrong with these.
        fitting = [x for x in others if _is_named(_INDICES, x)]
    elif not fitting and count > 3 and any(edges in x.values for x in lists if len(x.values) < 4):
        fitting = [x for x in others if len(x.values) > count and not x.name]

    def unlikeness(x: NumberList) -> tuple[bool, bool, bool, int]:
        # Decoders also keep each edge's own row, and a permutation of the edges.
        distinct = len(np.unique(x.values))
        distance = [y is x for y in lists].index(True) - [y is pointers for y in lists].index(True)
        return distinct == edges, distinct == count, not _is_named(_INDICES, x), abs(distance - 1)

    return min(fitting, key=unlikeness, default=None)


def _values_for(indices: NumberList, spare: Sequence[NumberList]) -> NumberList | None:
    """The stored values: by their name, or else as the one long list of a file without names."""
    fitting = [x for x in spare if len(x.values) == len(indices.values)]
    named = [x for x in fitting if _is_named(_VALUES, x)]
    unnamed = [x for x in spare if not x.name and not indices.name and len(x.values) > 4]
    return next(iter(named or unnamed), None)


def _sizes(lists: Sequence[NumberList]) -> dict[str, int]:
    """The numbers of checks, bits and edges, from single numbers or from a shape."""
    sizes: dict[str, int] = {}
    short = [x for x in lists if len(x.values) <= 3 and (np.abs(x.values) < 2**53).all()]
    for x in short:
        if len(x.values) == 1 and (meaning := meaning_of(x.name.rpartition(".")[2])):
            sizes[meaning] = int(x.values[0])
    shape = [int(value) for x in short if _is_named(_SHAPE, x) for value in x.values]
    if len(shape) in (2, 3):
        sizes = dict(zip(("checks", "bits", "edges"), shape, strict=False)) | sizes
    return sizes


def compressed_in_text(text: str) -> Compressed | None:
    """The one matrix in plain text whose lists are lines, paragraphs, or one run of numbers."""
    for lists in _divisions(text):
        long = [x for x in lists if len(x.values) > 4]
        whole = len(long) <= 3 and len(lists) <= 12
        if whole and len(found := compressed_among(lists, stated_order(text[:2000]))) == 1:
            return found[0]
    return None


def _divisions(text: str) -> Iterator[list[NumberList]]:
    """Each way to cut the numbers of a text into lists, named by the words before them."""
    lines: list[NumberList] = []
    starts: list[int] = []
    name, apart = "", True
    for number, raw in enumerate(text.split("\n"), 1):
        cells = TextLine(number, re.sub("[:=]", " ", without_comment(raw))).cells()
        label = next((i for i, cell in enumerate(cells) if is_number(cell)), len(cells))
        words = cells[:label] if cells else re.findall(r"[^\W\d]\w*", raw)
        name = " ".join(words) if len(words) in (1, 2) else "" if words else name
        if label < len(cells):
            starts += [len(lines)] * (apart or label > 0)
            lines.append(NumberList(name, numbers(cells[label:]), number))
            name = ""
        apart = label == len(cells)
    if not lines:
        return
    yield lines
    ends = [*starts[1:], len(lines)]
    yield [_joined(lines[start:end]) for start, end in zip(starts, ends, strict=True)]
    # After up to three sizes come the pointers, whose last says how many numbers are left.
    run = _joined(lines).values
    for lists in (1, 2):
        for first in np.flatnonzero(run[:4] <= 1)[:1]:
            left = np.arange(len(run))[::-1]
            for last in np.flatnonzero(lists * (run - run[first]) == left)[:1]:
                parts = [run[:first], run[first : last + 1], *np.split(run[last + 1 :], lists)]
                yield [NumberList("", part, lines[0].line) for part in parts]


def _joined(lines: Sequence[NumberList]) -> NumberList:
    return lines[0]._replace(values=np.concatenate([line.values for line in lines]))
