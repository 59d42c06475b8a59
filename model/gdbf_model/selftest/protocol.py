"""The bytes between a host and the self-test. The board speaks only when it is asked.

The host sends commands of one byte each. To start a batch it clears the board, loads the noise
table and a seed, and says how many frames to run. It then asks for reports, each of which is a
header followed by the counts, until the batch has ended.
"""

import binascii
from enum import IntEnum

from gdbf_model.integers import ceil_div
from gdbf_model.selftest import noise
from gdbf_model.selftest.plan import SelfTestPlan

BAUD = 115_200
MAGIC = 0xDB
ARGUMENT_BITS = 4
HEADER = {
    "magic": 8,
    "digest": 32,
    "testing": 1,
    "passed": 1,
    "running": 1,
    "spare": 5,
    "heard": 16,
}
"""The width of each field with which a report begins, whatever the design.

`heard` is the CRC of the commands since the last `CLEAR`.
"""


class Command(IntEnum):
    """The high half of a byte, whose low half is its argument. Each byte stands alone."""

    CLEAR = 1
    """Stop, and reset the core, the counts and the noise."""
    SHIFT = 2
    """Move the argument into the low end of the board's word."""
    TABLE = 3
    """Make the board's word the next entry of the noise table."""
    SEED = 4
    """Step the LFSRs, and add the argument's low bit to each."""
    RUN = 5
    """Count as many frames as the board's word says."""
    REPORT = 6
    """Send a report."""

    def byte(self, argument: int = 0) -> int:
        """Return the byte that gives this command."""
        return (self << ARGUMENT_BITS) | argument


def report_fields(plan: SelfTestPlan) -> dict[str, int]:
    """Return the width of each field of a report, from the low bit of its first byte up."""
    return HEADER | plan.counters


def report_bytes(fields: dict[str, int]) -> int:
    """Return the number of bytes that fields of these widths fill."""
    return ceil_div(sum(fields.values()), 8)


def word_bits(plan: SelfTestPlan) -> int:
    """Return the width of the board's word, which holds a table entry or a number of frames."""
    return max(noise.word_bits(plan.design), plan.counters["frames"])


def batch_commands(plan: SelfTestPlan, table: list[int], seed: int, frames: int) -> bytes:
    """Return the commands that start a batch.

    They set all that the batch depends on, so that it can be run again after any mishap.
    """
    commands = [Command.CLEAR.byte()]
    for entry in table:
        commands += _load_word(plan, entry)
        commands.append(Command.TABLE.byte())
    for place in range(noise.SEED_BITS):
        commands.append(Command.SEED.byte((seed >> place) & 1))
    commands += _load_word(plan, frames)
    commands.append(Command.RUN.byte())
    return bytes(commands)


def heard(commands: bytes) -> int:
    """Return the CRC-16/XMODEM that a board reports after `commands`, which begin with `CLEAR`."""
    return binascii.crc_hqx(commands, 0)


def _load_word(plan: SelfTestPlan, value: int) -> list[int]:
    """Return the commands that shift `value` into the board's word, its highest bits first."""
    places = reversed(range(0, word_bits(plan), ARGUMENT_BITS))
    return [Command.SHIFT.byte((value >> place) % (1 << ARGUMENT_BITS)) for place in places]
