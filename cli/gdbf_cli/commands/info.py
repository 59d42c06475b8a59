"""gdbf info"""

import argparse
import json
import warnings

from gdbf_cli.arguments import add_design, overrides
from gdbf_cli.output import print_json, print_table
from gdbf_model import Analysis, Design, analyse
from gdbf_model.codes.positions import ranges
from gdbf_model.files.designs import read_design

_RUNS_SHOWN = 12


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)


def run(args: argparse.Namespace) -> int:
    design, reading = read_design(args.design, overrides(args))
    read_as = "; ".join(reading.described)
    facts, settings, rounded = analyse(design), design.settings(), design.rounded()
    if args.json:
        reader = {"read_as": read_as, "assumed": reading.assumed}
        print_json({**vars(facts), **reader, "settings": settings, "rounded": rounded})
    else:
        shown = {key: json.dumps(value).strip('"') for key, value in settings.items()}
        shown |= {key: f"{shown[key]} (in hardware {used})" for key, used in rounded.items()}
        rows = [*_rows(facts), *_frame_rows(design, facts)]
        print_table([], [("read as", read_as), *rows, ("", ""), *shown.items()])
    for warning in facts.warnings:
        warnings.warn(warning, stacklevel=1)
    return 0


def _rows(facts: Analysis) -> list[tuple[str, object]]:
    single = {
        True: "all corrected",
        False: f"not all corrected: bit {facts.uncorrected_bit} is not",
        None: "unknown: too many bits need a full decoding",
    }
    return [
        ("n (bits)", facts.n),
        ("m (checks)", facts.m),
        ("rank", facts.rank or "unknown"),
        ("k", "unknown" if facts.k is None else f"{facts.k} (rate {facts.rate:.4f})"),
        ("edges", facts.edges),
        ("column weights", _weights(facts.column_weights, "bit")),
        ("row weights", _weights(facts.row_weights, "check")),
        ("girth", facts.girth or "no cycles"),
        ("circulant size Z", facts.lift or "none: the matrix is not quasi-cyclic"),
        ("folds", ", ".join(map(str, facts.folds))),
        ("information bits", _positions(facts.information_bits)),
        *([("punctured bits", _positions(facts.punctured_bits))] if facts.punctured_bits else []),
        ("single-bit errors", single[facts.corrects_single_errors]),
    ]


def _frame_rows(design: Design, facts: Analysis) -> list[tuple[str, object]]:
    rows: list[tuple[str, object]] = []
    framing, whole = design.framing, (facts.n, facts.k, facts.n)
    if facts.frame and (framing.symbols, framing.k, framing.out_length) != whole:
        sent = f" in {framing.symbols} that are sent" * (framing.symbols < framing.length)
        carried = f"{framing.k} information bits{sent} (rate {framing.rate:.4f})"
        rows.append(("frame", f"{framing.length} in, {framing.out_length} out, with {carried}"))
    if design.channel == "awgn":
        level = 2 ** (design.sample_bits - 1) / (design.alpha * design.energy_scale)
        rows.append(("samples clip at", f"|y| = {level:.3g}"))
    return rows


def _weights(counts: dict[int, int], noun: str) -> str:
    return ", ".join(f"{weight} ({n} {noun}{'s' * (n != 1)})" for weight, n in counts.items())


def _positions(bits: list[int] | None) -> str:
    if not bits:
        return "unknown" if bits is None else "none"
    runs = ranges(bits).split(", ")
    return ", ".join(runs[:_RUNS_SHOWN]) + (", ... (--json has all)" * (len(runs) > _RUNS_SHOWN))
