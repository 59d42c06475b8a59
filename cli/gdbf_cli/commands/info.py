"""gdbf info"""

import argparse
import json
import warnings
from typing import Any

from gdbf_cli.arguments import add_design, overrides
from gdbf_cli.output import print_json, print_table
from gdbf_model import Analysis, Design, analyse
from gdbf_model.channels import AWGN
from gdbf_model.codes.positions import ranges
from gdbf_model.design.effects import ignored_keys
from gdbf_model.files.designs import read_design

_RUNS_SHOWN = 12
Rows = list[tuple[str, object]]


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)


def run(args: argparse.Namespace) -> int:
    design, reading = read_design(args.design, overrides(args))
    read_as = "; ".join(reading.described)
    facts = analyse(design)
    if args.json:
        print_json(
            {
                **vars(facts),
                "read_as": read_as,
                "assumed": reading.assumed,
                "settings": design.settings(),
                "rounded": design.rounded(),
                "rounded_by_mode": {mode.mode: mode.rounded() for mode in _modes(design)},
                "ignored": ignored_keys(design),
            }
        )
    else:
        rows: Rows = [("read as", read_as)]
        rows += _code_rows(facts)
        rows += _frame_rows(design, facts)
        rows.append(("", ""))
        rows += _key_rows(design)
        print_table([], rows)
    for warning in facts.warnings:
        warnings.warn(warning, stacklevel=1)
    return 0


def _code_rows(facts: Analysis) -> Rows:
    rows: Rows = [
        ("n (bits)", facts.n),
        ("m (checks)", facts.m),
        ("rank", facts.rank or "unknown"),
        ("k", "unknown" if facts.k is None else f"{facts.k} (rate {facts.rate:.4f})"),
        ("edges", facts.edges),
        ("column weights", _weights(facts.column_weights, "bit")),
        ("row weights", _weights(facts.row_weights, "check")),
        ("girth", facts.girth or "no cycles"),
        ("circulant size Z", _circulant_size(facts)),
        ("folds", ", ".join(map(str, facts.folds))),
        ("information bits", _positions(facts.information_bits)),
    ]
    if facts.punctured_bits:
        rows.append(("punctured bits", _positions(facts.punctured_bits)))
    rows.append(("single-bit errors", _single_errors(facts)))
    return rows


def _circulant_size(facts: Analysis) -> object:
    if facts.interleaved_lift:
        return f"{facts.interleaved_lift} with interleaved columns; {facts.lift or 'none'} as it is"
    return facts.lift or "none: the matrix is not quasi-cyclic"


def _single_errors(facts: Analysis) -> str:
    if facts.corrects_single_errors is None:
        return "unknown: too many bits need a full decoding"
    if facts.corrects_single_errors:
        return "all corrected"
    return f"not all corrected: bit {facts.uncorrected_bit} is not"


def _frame_rows(design: Design, facts: Analysis) -> Rows:
    rows: Rows = []
    framing = design.framing
    if facts.frame and not _is_plain_codeword(design, facts):
        carried = f"{framing.k} information bits"
        if framing.symbols < framing.length:
            carried += f" in {framing.symbols} that are sent"
        sizes = f"{framing.length} in, {framing.out_length} out"
        rows.append(("frame", f"{sizes}, with {carried} (rate {framing.rate:.4f})"))
    if design.channel_model.has_gain:
        rows.append(("samples clip at", f"|y| = {AWGN.clip_level(design):.3g}"))
    return rows


def _is_plain_codeword(design: Design, facts: Analysis) -> bool:
    framing = design.framing
    return framing.symbols == facts.n == framing.out_length and framing.k == facts.k


def _key_rows(design: Design) -> Rows:
    """Return the keys that apply in the present mode, and then what each other mode changes."""
    settings = design.settings()
    tables = settings["modes"]
    rows = _rows_in_mode(design, {**settings, "modes": ", ".join(tables) or "none"})
    for mode in _modes(design):
        if mode.mode_number != design.mode_number:
            own = mode.settings()
            not_shown_yet = {*tables[mode.mode], *ignored_keys(design), *mode.rounded()}
            changes = {key: value for key, value in own.items() if key in not_shown_yet}
            for key, text in _rows_in_mode(mode, changes):
                rows.append((f"modes.{mode.mode}.{key}", text))
    return rows


def _rows_in_mode(mode: Design, settings: dict[str, Any]) -> Rows:
    rounded = mode.rounded()
    ignored = ignored_keys(mode)
    rows: Rows = []
    for key, value in settings.items():
        if key in ignored:
            continue
        text = json.dumps(value).strip('"')
        if key in rounded:
            text += f" (in hardware {rounded[key]})"
        rows.append((key, text))
    return rows


def _modes(design: Design) -> list[Design]:
    return design.each_mode() if design.modes else []


def _weights(counts: dict[int, int], noun: str) -> str:
    parts = []
    for weight, count in counts.items():
        plural = "" if count == 1 else "s"
        parts.append(f"{weight} ({count} {noun}{plural})")
    return ", ".join(parts)


def _positions(bits: list[int] | None) -> str:
    if bits is None:
        return "unknown"
    if not bits:
        return "none"
    runs = ranges(bits).split(", ")
    if len(runs) > _RUNS_SHOWN:
        runs[_RUNS_SHOWN:] = ["... (--json has all)"]
    return ", ".join(runs)
