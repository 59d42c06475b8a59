"""Flags of the form KEY=A,B."""

import argparse
from collections.abc import Iterable
from typing import Any

from gdbf_cli.simulation import point_list
from gdbf_model import GdbfError
from gdbf_model.design.keys import DECLARED
from gdbf_model.files.toml import parse_value
from gdbf_model.keys.kinds import BitSet, Terms
from gdbf_model.keys.modes import split_key

_KEYS_WITH_COLONS = ("code", "variable", "reduce_shifts")
"""A colon in a value of these keys is part of the value, and makes no range."""


def key_values(flag: str, items: Iterable[str]) -> dict[str, list[Any]]:
    """Return the values of each key, from TOML values, bare words or ranges FIRST:LAST:STEP."""
    choices: dict[str, list[Any]] = {}
    for item in items:
        key, _, text = item.partition("=")
        key = key.strip()
        values = []
        try:
            for cell in _cells(text):
                values += _values(key, cell)
        except argparse.ArgumentTypeError as error:
            raise GdbfError(f"{flag} {item}: {error}") from None
        if not key or not values:
            raise GdbfError(f"{flag} {item}: expected KEY=A,B")
        choices.setdefault(key, []).extend(values)
    return choices


def _cells(text: str) -> list[str]:
    """Split text at the commas that are outside brackets and quotes."""
    cells = [""]
    depth = 0
    open_quote = None
    for character in text:
        if open_quote:
            if character == open_quote:
                open_quote = None
        elif character in "\"'":
            open_quote = character
        elif character in "[{":
            depth += 1
        elif character in "]}":
            depth -= 1
        elif character == "," and depth == 0:
            cells.append("")
            continue
        cells[-1] += character

    if depth or open_quote:
        raise argparse.ArgumentTypeError("a bracket or a quote is not closed")
    return [cell.strip() for cell in cells if cell.strip()]


def _values(key: str, cell: str) -> list[Any]:
    """List the values that one cell gives a key. A range or a list gives several."""
    if ":" in cell and key not in _KEYS_WITH_COLONS:
        return [int(number) if number % 1 == 0 else number for number in point_list(cell)]

    value = parse_value(cell)
    _, plain_key = split_key(key)
    kind = DECLARED[plain_key].kind if plain_key in DECLARED else None
    if isinstance(kind, Terms):
        return _lists_of_terms(key, value)
    if isinstance(value, list) and not isinstance(kind, BitSet):
        return value
    return [value]


def _lists_of_terms(key: str, value: Any) -> list[Any]:
    """List the values for a key whose value is itself a list. Only a list of lists is several."""
    if not isinstance(value, list):
        raise argparse.ArgumentTypeError(f"each {key} is a list, as in {key}=[2,1],[3],[]")
    if value and all(isinstance(terms, list) for terms in value):
        return value
    return [value]
