"""gdbf list"""

import argparse
from typing import Any

from gdbf_cli.output import print_json, print_table
from gdbf_model import load_design, preset_names
from gdbf_model.codes.catalogue import BUILTIN_CODES
from gdbf_model.design.effects import ignored_keys
from gdbf_model.files.designs import preset_summary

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
    presets = [_preset_fields(name) for name in preset_names()]
    if args.json:
        print_json({"presets": presets, "codes": list(BUILTIN_CODES)})
    else:
        print_table(list(_HEADINGS.values()), map(_row, presets))
    return 0


def _preset_fields(name: str) -> dict[str, Any]:
    design = load_design(name)
    return {
        "preset": name,
        "n": design.code.n,
        "length": design.framing.length,
        "summary": preset_summary(name),
        "ignored": list(ignored_keys(design)),
        **design.settings(),
    }


def _row(preset: dict[str, Any]) -> list[str]:
    return ["-" if field in preset["ignored"] else _cell(preset[field]) for field in _HEADINGS]


def _cell(value: object) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_cell, value))}]"
    return f"{value:g}" if isinstance(value, float) else str(value)
