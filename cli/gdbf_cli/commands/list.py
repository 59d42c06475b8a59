"""gdbf list"""

import argparse
from typing import Any

from gdbf_cli.output import print_json, print_table
from gdbf_model import load_design, preset_names
from gdbf_model.codes.catalogue import BUILTIN_CODES
from gdbf_model.design.effects import ignored_keys
from gdbf_model.files.designs import FIRST_PRESETS, preset_summary

_HEADINGS = {
    "preset": "preset",
    "length": "length",
    "alpha": "alpha",
    "delta": "delta",
    "flip_probability": "p",
    "momentum": "momentum",
    "summary": "summary",
}
"""The fields that the table shows, each with its heading."""


def configure(parser: argparse.ArgumentParser) -> None:
    """Add nothing, because the command takes no arguments of its own."""


def run(args: argparse.Namespace) -> int:
    presets = {name: _preset_fields(name) for name in preset_names()}
    if args.json:
        print_json({"presets": list(presets.values()), "codes": list(BUILTIN_CODES)})
        return 0

    first = [presets.pop(name) for name in FIRST_PRESETS]
    print("Start with one of these:")
    print_table(list(_HEADINGS.values()), map(_row, first))
    print("\nThe others:")
    print_table(list(_HEADINGS.values()), map(_row, presets.values()))
    print("\nFor a code of your own, `gdbf suggest` writes a design.")
    return 0


def _preset_fields(name: str) -> dict[str, Any]:
    design = load_design(name)
    return {
        "preset": name,
        "n": design.code.n,
        "length": design.framing.length,
        "summary": preset_summary(name),
        "first_choice": name in FIRST_PRESETS,
        "ignored": list(ignored_keys(design)),
        **design.settings(),
    }


def _row(preset: dict[str, Any]) -> list[str]:
    return ["-" if field in preset["ignored"] else _cell(preset[field]) for field in _HEADINGS]


def _cell(value: object) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_cell, value))}]"
    return f"{value:g}" if isinstance(value, float) else str(value)
