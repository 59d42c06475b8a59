"""Filling in the templates."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import jinja2


def render(template: str, **values: Any) -> str:
    """Return the text of templates/`template`.j2, filled in with `values`."""
    return _templates().get_template(f"{template}.j2").render(values)


def instantiation(module: str, label: str, ports: Iterable[str]) -> str:
    """Return Verilog that places `module`, with each port on a net of its own name."""
    connections = ",\n".join(f"  .{port}({port})" for port in ports)
    return f"{module} {label} (\n{connections}\n);"


@cache
def _templates() -> jinja2.Environment:
    # Nothing needs escaping: the only text of the user's is the name, a checked identifier.
    return jinja2.Environment(
        loader=jinja2.PackageLoader("gdbf_hw.bundle"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
