"""The bytes between a host and the self-test. The board speaks only when it is asked."""

import binascii
from enum import IntEnum

from gdbf_model.selftest import noise
from gdbf_model.selftest.plan import SelfTestPlan

BAUD = 115_200
MAGIC = 0xDB
HEADER = {
    "magic": 8,
    "digest": 32,
    "testing": 1,
    "passed": 1,
    "running": 1,
    "spare": 5,
    "heard": 16,
}
"""How every design's report begins. `heard` is the CRC of the commands since the last `CLEAR`."""


class Command(IntEnum):
    """The high half of a byte, whose low half is its argument. Each byte stands alone."""

    CLEAR = 1
    """Stop, and reset the core, the counts and the noise."""
    SHIFT = 2
    """Move the argument into the low end of the board's word."""
    TABLE = 3
    """Make that word the next entry of the noise table."""
    SEED = 4
    """Step the LFSRs, and add the argument's low bit to each."""
    RUN = 5
    """Count as many frames as the word says."""
    REPORT = 6


def report_fields(plan: SelfTestPlan) -> dict[str, int]:
    """The width of each field of a report, from the low bit of its first byte up."""
    return HEADER | plan.counters


def report_bytes(fields: dict[str, int]) -> int:
    return -(-sum(fields.values()) // 8)


def word_bits(plan: SelfTestPlan) -> int:
    return max(noise.word_bits(plan.design), plan.counters["frames"])


def batch_commands(plan: SelfTestPlan, table: list[int], seed: int, frames: int) -> bytes:
    """All that a batch depends on, so that it can be run again after any mishap."""

    def word(value: int) -> list[int]:
        places = reversed(range(0, word_bits(plan), 4))
        return [Command.SHIFT << 4 | value >> place & 15 for place in places]

    commands = [Command.CLEAR << 4]
    for entry in table:
        commands += [*word(entry), Command.TABLE << 4]
    commands += [Command.SEED << 4 | seed >> place & 1 for place in range(noise.SEED_BITS)]
    return bytes([*commands, *word(frames), Command.RUN << 4])


def heard(commands: bytes) -> int:
    """The CRC-16/XMODEM that a board reports once it has had these, which begin with `CLEAR`."""
    return binascii.crc_hqx(commands, 0)
