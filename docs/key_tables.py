"""Write the tables of docs/designs.md from the keys' declarations."""

import json
import re
from pathlib import Path

from gdbf_model.design.declaration import Key, keys_of
from gdbf_model.design.defaults import TABLE, TABLE_KEYS
from gdbf_model.design.keys import GROUPS

PAGE = Path(__file__).with_name("designs.md")


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def default_of(key: Key) -> str:
    if not key.has_default:
        return "[Below](#defaults)"
    return "None" if key.default == () else "`" + json.dumps(key.default).strip('"') + "`"


def key_tables() -> str:
    sections = []
    for group in GROUPS:
        title, _, subject = str(group.__doc__).partition(": ")
        rows = [
            [f"`{name}`", key.meaning, str(key.kind), default_of(key)]
            for name, key in keys_of(group).items()
        ]
        keys = table(["Key", "Meaning", "Range", "Default"], rows)
        sections.append(f"### {title}\n\nThese keys set {subject}\n\n{keys}")
    return "\n".join(sections)


def default_table() -> str:
    rows = [
        [f"`{channel}`", *map(str, (weight, *values))]
        for channel, by_weight in TABLE.items()
        for weight, values in by_weight.items()
    ]
    return table(["`channel`", "Column weight", *(f"`{key}`" for key in TABLE_KEYS)], rows)


def updated(page: str) -> str:
    """The page with each part between `<!-- NAME -->` and `<!-- end -->` written again."""
    parts = {"keys": key_tables(), "defaults": default_table()}
    pattern = r"(<!-- (keys|defaults) -->\n).*?(?=<!-- end -->)"
    return re.sub(pattern, lambda found: f"{found[1]}{parts[found[2]]}", page, flags=re.DOTALL)


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
