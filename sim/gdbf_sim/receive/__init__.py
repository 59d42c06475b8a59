"""The receiver, which decodes files of frames, captures and the reads of flash pages.

Only `__all__` is public; see docs/reference/frames.md. The modules work in this order:

- `options` checks what the user said of them. `inputs` opens them, and settles how to take them.
- `symbols` makes real symbols of them. `batches` cuts those into frames, or a capture into
  overlapping windows. A `window` finds markers and decodes the frame at any place, and `marked` or
  `cltus` decides which frames were sent.
- `dropouts`, `flips`, `slips`, `changes` and `unmarked` fail the frames that converged but that
  were not sent so. `featureless` names those of which the samples cannot tell.
- `reception` hands the frames on, while `summary` counts them, and `sample_checks` and `hints`
  look for signs that the values were taken wrongly.
"""

from gdbf_sim.receive.frames import ReceivedFrame
from gdbf_sim.receive.reception import Reception, receive
from gdbf_sim.receive.summary import ReceptionSummary

__all__ = ["ReceivedFrame", "Reception", "ReceptionSummary", "receive"]
