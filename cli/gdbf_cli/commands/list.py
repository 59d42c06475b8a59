"""gdbf list"""

import argparse

from gdbf_cli.output import print_json, print_table
from gdbf_model import load_design, preset_names
from gdbf_model.codes.catalogue import BUILTIN_CODES
from gdbf_model.files.designs import preset_summary


def configure(parser: argparse.ArgumentParser) -> None:
    """The command takes no arguments of its own."""


def run(args: argparse.Namespace) -> int:
    presets = []
    for name in preset_names():
        design = load_design(name)
        summary = preset_summary(name)
        sizes = {"n": design.code.n, "length": design.framing.length}
        presets.append({"preset": name, **sizes, "summary": summary, **design.settings()})
    if args.json:
        print_json({"presets": presets, "codes": list(BUILTIN_CODES)})
        return 0
    columns = ["preset", "length", "alpha", "delta", "flip_probability", "momentum", "summary"]
    print_table(
        ["p" if key == "flip_probability" else key for key in columns],
        ([_short(preset[key]) for key in columns] for preset in presets),
    )
    return 0


def _short(value: object) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_short, value))}]"
    return f"{value:g}" if isinstance(value, float) else str(value)
