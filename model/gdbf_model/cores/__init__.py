"""The kinds of core, with their timing and their limits. `design.core` is a design's kind.

|                  | One node for each bit | Nodes that take turns |
|------------------|-----------------------|-----------------------|
| The paper's rule | `PARALLEL`            | `FOLDED`              |
| The layered rule | `FLOODING`            | `LAYERED`             |

The RTL reads the same stages and sizes as the cycle model does. docs/explanation/cores.md describes
the cores.
"""

from gdbf_model.cores.base import CoreKind
from gdbf_model.cores.flooding import FloodingCore
from gdbf_model.cores.folded import FoldedCore
from gdbf_model.cores.layered import LayeredCore
from gdbf_model.cores.parallel import ParallelCore

PARALLEL = ParallelCore()
FOLDED = FoldedCore()
LAYERED = LayeredCore()
FLOODING = FloodingCore()
CORES: dict[str, CoreKind] = {core.name: core for core in (PARALLEL, FOLDED, LAYERED, FLOODING)}


def core_of(layers: int, fold: int) -> CoreKind:
    """Return the kind of core that these two keys select."""
    if layers == 1:
        return FLOODING
    if layers > 1:
        return LAYERED
    if fold > 1:
        return FOLDED
    return PARALLEL


__all__ = ["CORES", "FLOODING", "FOLDED", "LAYERED", "PARALLEL", "CoreKind", "core_of"]
