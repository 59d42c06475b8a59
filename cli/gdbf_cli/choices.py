"""Flags of the form KEY=A,B."""

import argparse
from collections.abc import Iterable
from typing import Any

from gdbf_cli.simulation import point_list
from gdbf_model import GdbfError
from gdbf_model.design.keys import DECLARED
from gdbf_model.files.designs import parse_value
from gdbf_model.keys.kinds import BitSet, Terms


def key_values(flag: str, items: Iterable[str]) -> dict[str, list[Any]]:
    """The values of each key: TOML values, bare words or ranges FIRST:LAST:STEP."""
    found: dict[str, list[Any]] = {}
    for item in items:
        key, _, text = (part.strip() for part in item.partition("="))
        try:
            values = [value for cell in _cells(text) for value in _values(key, cell)]
        except argparse.ArgumentTypeError as error:
            raise GdbfError(f"{flag} {item}: {error}") from None
        if not key or not values:
            raise GdbfError(f"{flag} {item}: expected KEY=A,B")
        found.setdefault(key, []).extend(values)
    return found


def _cells(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    cells, depth, quote = [""], 0, ""
    for character in text:
        if quote or character in "\"'":
            quote = "" if character == quote else quote or character
        else:
            depth += (character in "[{") - (character in "]}")
        if character == "," and not depth and not quote:
            cells.append("")
        else:
            cells[-1] += character
    if depth or quote:
        raise argparse.ArgumentTypeError("a bracket or a quote is not closed")
    return [cell.strip() for cell in cells if cell.strip()]


def _values(key: str, cell: str) -> list[Any]:
    if ":" in cell and key not in ("code", "variable", "reduce_shifts"):
        return [int(number) if number % 1 == 0 else number for number in point_list(cell)]
    value = parse_value(cell)
    kind = DECLARED[key].kind if key in DECLARED else None
    if isinstance(kind, BitSet):
        return [value]
    if not isinstance(kind, Terms):
        return value if isinstance(value, list) else [value]
    if not isinstance(value, list):
        raise argparse.ArgumentTypeError(f"each {key} is a list, as in {key}=[2,1],[3],[]")
    return value if value and all(isinstance(terms, list) for terms in value) else [value]
