"""What passes between the stream layer and a core. Every core has this one signature."""

from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gdbf_model import Streams
from gdbf_model.design.views import Interface


def handshake(design: Interface) -> dict[str, wiring.Member]:
    """The signals that order a core's work, as the control sees them.

    A core that never waits holds `room`, `loaded` and `idle` high. `mode` is that of the frame in
    the nodes, from the clock after its `start`.
    """
    return {
        "room": In(1),  # It can take a beat.
        "taken": Out(1),  # It must take this beat.
        "loaded": In(1),  # The frame whose last beat it took is ready for the nodes.
        "idle": In(1),  # It can obey `start`, `step` and `finished`.
        "unsatisfied": In(1),  # While it is idle: some check is unsatisfied.
        "start": Out(1),  # Move the loaded frame into the nodes.
        "step": Out(1),  # Run an iteration.
        "finished": Out(1),  # Move the result out of the nodes. This may come with `start`.
        "busy": Out(1),  # The nodes hold a frame.
        "sending": Out(1),  # A result is going out.
        "iterations": Out(range(design.most_iterations + 1)),
        **({"mode": Out(range(len(design.modes)))} if len(design.modes) > 1 else {}),
    }


def core_signature(design: Interface) -> wiring.Signature:
    """The handshake, and the data that it governs.

    `target` is the syndrome of the frame that will `start` next, or that has, if unbuffered.
    """
    return wiring.Signature(
        {
            **handshake(design),
            "beat": Out(design.lanes * design.widest_sample),
            "target": Out(design.code.m * design.syndrome_input),
            "words": In(stream.Signature(design.lanes)),
            "corrected": In(Streams(design).status_fields.get("corrected", 0)),
        }
    )
