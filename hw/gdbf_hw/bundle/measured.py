"""Figures that benchmarks/presets.py measured, found by what decides them and not by name."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

from gdbf_hw.verilog.header import logic_digest
from gdbf_model import Design
from gdbf_model.design.keys import BUILD_KEYS, ModeKeys
from gdbf_model.design.settings import without_unused
from gdbf_model.keys.declaration import keys_of

FILE = Path(__file__).with_name("measured.json")
FORMAT = 1


def rates_key(design: Design) -> str:
    """Return a digest that is the same for all designs that decode alike in their present mode."""
    ignored = {*BUILD_KEYS, *keys_of(ModeKeys)}
    settings = without_unused(design.settings())
    keys = {key: value for key, value in settings.items() if key not in ignored}
    text = json.dumps([design.code.digest, design.code.punctured, keys], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def measured_rates(design: Design) -> list[dict[str, Any]]:
    """Return the measured error rates that hold for this design, if any."""
    return list(_stored()["rates"].get(rates_key(design), []))


def measured_areas(design: Design, verilog: str) -> list[dict[str, Any]]:
    """Return the measured areas that hold for this Verilog, if any."""
    return list(_stored()["areas"].get(logic_digest(verilog, design.name), []))


@cache
def _stored() -> dict[str, Any]:
    stored: dict[str, Any] = json.loads(FILE.read_bytes())
    return stored
