"""What passes between the stream layer and a core. Every core has this one signature."""

from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gdbf_model import Streams
from gdbf_model.design.views import Interface


def handshake(design: Interface, lead: int) -> dict[str, wiring.Member]:
    """Return the signals that order a core's work, in the directions that the control sees.

    A core that never waits holds `room`, `loaded` and `idle` high. One with a `lead` does
    its iterations on `ahead`, and `step` only counts those that turn out to have been needed.
    """
    members = {
        "room": In(1),  # The core can take a beat.
        "taken": Out(1),  # The core must take this beat.
        "loaded": In(1),  # The frame whose last beat the core took is ready for the nodes.
        "idle": In(1),  # The core can obey `start`, `step` and `finished`.
        "unsatisfied": In(1),  # Some check is unsatisfied. This counts only while the core is idle.
        "start": Out(1),  # Move the loaded frame into the nodes.
        "step": Out(1),  # Run an iteration.
        "finished": Out(1),  # Move the result out of the nodes. This may come with `start`.
        "busy": Out(1),  # The nodes hold a frame.
        "sending": Out(1),  # A result is going out.
        "iterations": Out(range(design.most_iterations + 1)),
    }
    if len(design.modes) > 1:
        # The mode of the frame in the nodes, from the clock after its `start`.
        members["mode"] = Out(range(len(design.modes)))
    if lead:
        members["ahead"] = Out(1)  # The frame may have the iteration that is due in `lead` clocks.
    return members


def core_signature(design: Interface, lead: int) -> wiring.Signature:
    """Return the signature of a core: the handshake, and the data that it governs.

    `beat` has the samples that are `taken`, and `words` has the result. `target` is the syndrome of
    the frame that will `start` next or, in an unbuffered core, of the frame that has started.
    `corrected` counts the bits that decoding changed. Where a design lacks one of the last two, it
    has no bits.
    """
    target_bits = design.code.m if design.syndrome_input else 0
    corrected_bits = Streams(design).status_fields.get("corrected", 0)
    return wiring.Signature(
        {
            **handshake(design, lead),
            "beat": Out(design.lanes * design.widest_sample),
            "target": Out(target_bits),
            "words": In(stream.Signature(design.lanes)),
            "corrected": In(corrected_bits),
        }
    )
