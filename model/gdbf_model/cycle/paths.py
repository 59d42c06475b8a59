"""The paths between the stream layer and the nodes, for either core."""

from gdbf_model.cycle.folding import FoldedInput, FoldedOutput, folding_of
from gdbf_model.design import Design


class Wires:
    """The parallel core's paths, which never wait."""

    ready = loaded = valid = True

    def clock(self, *_: bool) -> None:
        """They have no state."""


def paths_of(design: Design) -> tuple[FoldedInput | Wires, FoldedOutput | Wires]:
    """The way in and the way out, as they are after a reset."""
    if design.fold == 1:
        return Wires(), Wires()
    return FoldedInput(folding_of(design)), FoldedOutput(folding_of(design))


def pass_cycles(design: Design) -> tuple[int, int]:
    """The clocks to exchange a frame with the nodes, and those of an iteration."""
    if design.fold == 1:
        return 1, 1
    pipeline = folding_of(design).pipeline
    return pipeline.exchange_cycles, pipeline.step_cycles


def loads_in_place(design: Design) -> bool:
    """Whether a frame starts with its last beat, being in the nodes already."""
    return design.fold == 1 and not design.buffered and not design.syndrome_input
