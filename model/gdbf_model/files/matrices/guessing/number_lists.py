"""Finding the lists that make up a compressed sparse matrix, by their names and their contents."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gdbf_model.files.matrices.compressed import LARGEST_EXACT, Compressed, NumberList, stated_order
from gdbf_model.files.matrices.guessing.fields import meaning_of
from gdbf_model.files.text import cells_of, is_number, without_comment

_POINTERS = r"(?i).*(ptrs?|pointers?)|.*(row|col(umn)?)_?(starts?|offsets?)|jc"
_INDICES = r"(?i).*(ind(ex|exes|ices|s)?|idx|(row|col)_?vals?)|ir"
_VALUES = r"(?i)(?!.*(row|col)_?val)(.*[_ ]|nz)?(data|vals?|values?)|pr"
_SHAPE = r"(?i)(.*_)?(shape|size|dims?|dimensions)|"
_MOST_LISTS = 200
_MOST_LISTS_IN_TEXT = 12
_MOST_SIZES = 3
"""A list of sizes gives at most the checks, the bits and the edges."""
_LONG_LIST = 5
"""A list of at least this many numbers is taken for data."""
_TITLE_CHARACTERS = 2000


def numbers(cells: Sequence[str]) -> NDArray[np.float64]:
    """Return the cells' values, with NaN for each that is no number."""
    return np.array([float(cell) if is_number(cell) else np.nan for cell in cells])


def compressed_among(lists: Sequence[NumberList], order: str = "") -> list[Compressed]:
    """Return each matrix that the lists of one scope hold. A single number is a list of one."""
    if len(lists) > _MOST_LISTS:
        return []
    lists = [candidate for candidate in lists if len(candidate.values)]
    pairs = []
    for pointers in lists:
        indices = _indices_for(pointers, lists)
        if indices is not None:
            pairs.append((pointers, indices))
    paired = {id(part) for pair in pairs for part in pair}
    spare = [candidate for candidate in lists if id(candidate) not in paired]

    # Sizes belong to one matrix, which may be there both by rows and by columns.
    edge_counts = {len(indices.values) for _, indices in pairs}
    sizes = _sizes(spare) if len(edge_counts) == 1 else {}
    return [
        Compressed(pointers, indices, _values_for(indices, spare), sizes, order)
        for pointers, indices in pairs
    ]


def _is_named(pattern: str, candidate: NumberList) -> bool:
    return re.fullmatch(pattern, candidate.last_name) is not None


def _like_pointers(values: NDArray[np.float64]) -> bool:
    """Tell whether values rise from 0 or 1, and by more than a mere count would."""
    rises = len(values) > 2 and values[0] in (0, 1) and (np.diff(values) >= 0).all()
    return bool(rises and values[-1] - values[0] >= len(values))


def _may_be_indices(candidate: NumberList, *, must_cover: bool) -> bool:
    """Tell whether a list could be indices. To cover, they leave hardly a row or column unused."""
    values = candidate.values
    if len(values) <= 1 or values.max() == 1 or _is_named(_VALUES, candidate):
        return False
    return not must_cover or bool(len(np.unique(values)) >= 0.9 * values.max())


def _indices_for(pointers: NumberList, lists: Sequence[NumberList]) -> NumberList | None:
    """Return the list that `pointers` divide, or None if they are no pointers."""
    named = len(pointers.values) > 1 and _is_named(_POINTERS, pointers)
    if not named and not _like_pointers(pointers.values):
        return None
    edges = pointers.values[-1] - pointers.values[0]
    owner_count = len(pointers.values) - 1

    # If no name shows that these are pointers, the indices must.
    others = [
        other
        for other in lists
        if other is not pointers and _may_be_indices(other, must_cover=not named)
    ]
    fitting = [other for other in others if len(other.values) == edges]
    if not fitting:
        # Take a list of the wrong length, so that the reader can say what is wrong with it.
        if named:
            fitting = [other for other in others if _is_named(_INDICES, other)]
        elif owner_count > 3 and _is_stated(edges, lists):
            unnamed = [other for other in others if not other.name]
            fitting = [other for other in unnamed if len(other.values) > owner_count]

    position = {id(candidate): index for index, candidate in enumerate(lists)}

    def objections(candidate: NumberList) -> tuple[bool, bool, bool, int]:
        """Return what speaks against a list, gravest first. Decoders keep other lists of edges."""
        distinct = len(np.unique(candidate.values))
        is_permutation = distinct == edges
        names_owners = distinct == owner_count
        is_named_otherwise = not _is_named(_INDICES, candidate)
        distance = abs(position[id(candidate)] - (position[id(pointers)] + 1))
        return is_permutation, names_owners, is_named_otherwise, distance

    return min(fitting, key=objections, default=None)


def _is_stated(size: float, lists: Sequence[NumberList]) -> bool:
    return any(size in sizes.values for sizes in lists if len(sizes.values) <= _MOST_SIZES)


def _values_for(indices: NumberList, spare: Sequence[NumberList]) -> NumberList | None:
    """Find the stored values: by their name, or as the one long list of a file without names."""
    for candidate in spare:
        if len(candidate.values) == len(indices.values) and _is_named(_VALUES, candidate):
            return candidate
    if not indices.name:
        for candidate in spare:
            if not candidate.name and len(candidate.values) >= _LONG_LIST:
                return candidate
    return None


def _sizes(lists: Sequence[NumberList]) -> dict[str, int]:
    """Find the numbers of checks, bits and edges, in named numbers or else in a shape."""
    named_sizes = {}
    shape: list[int] = []
    for candidate in lists:
        values = candidate.values
        if len(values) > _MOST_SIZES or not (np.abs(values) < LARGEST_EXACT).all():
            continue
        meaning = meaning_of(candidate.last_name)
        if len(values) == 1 and meaning:
            named_sizes[meaning] = int(values[0])
        if _is_named(_SHAPE, candidate):
            shape += [int(value) for value in values]

    if len(shape) in (2, 3):
        return dict(zip(("checks", "bits", "edges"), shape, strict=False)) | named_sizes
    return named_sizes


def compressed_in_text(text: str) -> Compressed | None:
    """Find the one matrix in a text whose lists are lines, paragraphs, or one run of numbers."""
    order = stated_order(text[:_TITLE_CHARACTERS])
    for lists in _divisions(text):
        long_lists = sum(len(candidate.values) >= _LONG_LIST for candidate in lists)
        # The pointers, the indices and the values must be all the data that there is.
        if long_lists <= 3 and len(lists) <= _MOST_LISTS_IN_TEXT:
            matrices = compressed_among(lists, order)
            if len(matrices) == 1:
                return matrices[0]
    return None


def _divisions(text: str) -> Iterator[list[NumberList]]:
    """Yield each way to cut the numbers of a text into lists."""
    lines, paragraph_starts = _lines_of_numbers(text)
    if not lines:
        return
    yield lines
    yield [_joined(lines[start:end]) for start, end in pairwise([*paragraph_starts, len(lines)])]
    yield from _divisions_of_run(_joined(lines))


def _lines_of_numbers(text: str) -> tuple[list[NumberList], list[int]]:
    """Return each line's numbers, named by the words before them, and where paragraphs start."""
    lines: list[NumberList] = []
    paragraph_starts = []
    name = ""
    follows_numbers = False
    for number, raw_line in enumerate(text.split("\n"), 1):
        cells = cells_of(re.sub("[:=]", " ", without_comment(raw_line)))
        first_number = next((i for i, cell in enumerate(cells) if is_number(cell)), len(cells))
        # A comment may name a list too. More than two words are a sentence, and no name.
        words = cells[:first_number] if cells else re.findall(r"[^\W\d]\w*", raw_line)
        if words:
            name = " ".join(words) if len(words) <= 2 else ""

        has_numbers = first_number < len(cells)
        if has_numbers:
            if words or not follows_numbers:
                paragraph_starts.append(len(lines))
            lines.append(NumberList(name, numbers(cells[first_number:]), number))
            name = ""
        follows_numbers = has_numbers
    return lines, paragraph_starts


def _divisions_of_run(run: NumberList) -> Iterator[list[NumberList]]:
    """Cut one run of numbers into up to three sizes, the pointers, and one or two more lists.

    The first 0 or 1 is the first pointer, and the last pointer says how many numbers are left.
    """
    values = run.values
    possible_firsts = np.flatnonzero(values[: _MOST_SIZES + 1] <= 1)
    if not len(possible_firsts):
        return
    first = possible_firsts[0]
    numbers_left = np.arange(len(values))[::-1]
    for later_lists in (1, 2):
        list_lengths, spare = np.divmod(numbers_left, later_lists)
        possible_lasts = np.flatnonzero((values == values[first] + list_lengths) & (spare == 0))
        if len(possible_lasts):
            end = possible_lasts[0] + 1
            parts = [values[:first], values[first:end], *np.split(values[end:], later_lists)]
            yield [NumberList("", part, run.line) for part in parts]


def _joined(lines: Sequence[NumberList]) -> NumberList:
    return lines[0]._replace(values=np.concatenate([line.values for line in lines]))
