"""TOML as people type it, and as gdbf writes it."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

from gdbf_model.design.keys import KEYS
from gdbf_model.errors import GdbfError
from gdbf_model.files.matrices.keys import READING_KEYS

FILE_KEYS = ("format", *READING_KEYS, *KEYS)
"""The keys that a design file may have."""
ANY_KEY = "|".join(FILE_KEYS)

# A setting with a typing error, such as a missing "=", must not pass for a title.
_SETTING = re.compile(
    rf"""\s*(
        \[                                                  # The header of a table.
        | [\w."'\ \t-]+=                                    # A key with its equals sign.
        | ({ANY_KEY})[\s:,;]+\S+\s*(\#|$)                   # A known key and one more word.
        | \w+[\s:,;]+(["'\[]|([-\d.]+|true|false)\s*(\#|$))  # Any word and a value.
    )""",
    re.VERBOSE,
)
_TOKEN = re.compile(r""""(?:\\.|[^"\\])*"|'[^']*'|[,;\s]+|#.*|.""")
"""A string, a run of separators, a comment, or any other single character."""
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u2018\u2019\u00a0", "\"\"'' ")
"""What a word processor makes of quotes and spaces, and the way back."""
_SEPARATORS = ",; \t"


def parse_toml(path: Path, text: str) -> dict[str, Any]:
    """Return the table that `text` holds. `path` is for the error message."""
    with suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    try:
        return tomllib.loads(_tidied(text))
    except (ValueError, RecursionError) as error:
        hint = "; write a path with /, or in single quotes" if "\\" in text else ""
        raise GdbfError(f"{path}: not valid TOML: {error}{hint}") from None


def parse_value(text: str) -> Any:
    """Return the TOML value that `text` holds, or else the text itself as a bare word."""
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return text.strip()
    return value


def line_of_key(text: str, key: str) -> str:
    """Return `:LINE` for the line of TOML text that sets `key`, or nothing if none is found.

    A dotted key is looked for after the header of its table, which stands in if it is not there.
    """
    table, _, name = key.rpartition(".")
    if table == "modes":  # Such a key names a mode, whose header spells it out whole.
        name = key
    start = None
    for part in filter(None, (table, name)):
        pattern = re.compile(rf"^[ \t\[\"']*{re.escape(part)}[\"' \t]*[=\].]", re.MULTILINE)
        match = pattern.search(text, start or 0)
        if match:
            start = match.start()
    if start is None:
        return ""
    line = text.count("\n", 0, start) + 1
    return f":{line}"


def toml_line(key: str, value: Any) -> str:
    """Write a key on one line, where tomli_w would give each item of a list or a table its own."""
    if isinstance(value, dict):
        entries = ", ".join(f"{weight} = {number}" for weight, number in value.items())
        return f"{key} = {{{entries}}}\n"
    if isinstance(value, list):
        return f"{key} = {value}\n"
    return tomli_w.dumps({key: value})


def _tidied(text: str) -> str:
    """Make TOML of text with a title, curly quotes, or commas and semicolons between values.

    Every line keeps its number. A decimal comma is left to be refused.
    """
    lines = text.translate(_TYPOGRAPHY).split("\n")
    for index, line in enumerate(lines):
        if _SETTING.match(line):
            break
        lines[index] = ""  # It belongs to the title.

    open_brackets = 0
    for index, line in enumerate(lines):
        has_decimal_comma = re.search(r"\d,\d", line) is not None
        kept = ""
        for token in _TOKEN.findall(line):
            if token.startswith("#"):
                continue
            if token in ("[", "{"):
                open_brackets += 1
            elif token in ("]", "}"):
                open_brackets -= 1
            is_separator = not token.strip(_SEPARATORS)
            if is_separator and open_brackets and not has_decimal_comma:
                token = token.replace(";", ",")
            kept += token
        lines[index] = kept if open_brackets else kept.rstrip(_SEPARATORS)
    return "\n".join(lines)
