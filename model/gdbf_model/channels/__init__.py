"""The three channels. `design.channel_model` is the one that the key `channel` names."""

from collections.abc import Mapping
from typing import Any

from gdbf_model.channels.awgn import AwgnChannel
from gdbf_model.channels.base import Channel
from gdbf_model.channels.bsc import BinarySymmetricChannel
from gdbf_model.channels.flash import FlashChannel
from gdbf_model.channels.probabilities import capacity_crossover, sigma_of_crossover

BSC = BinarySymmetricChannel()
AWGN = AwgnChannel()
FLASH = FlashChannel()
CHANNELS: dict[str, Channel] = {channel.name: channel for channel in (BSC, AWGN, FLASH)}


def is_soft(settings: Mapping[str, Any]) -> bool:
    """Return whether these keys, which may not have been checked yet, ask for soft input."""
    name = settings.get("channel")
    return any(channel.soft and channel.name == name for channel in CHANNELS.values())


__all__ = [
    "AWGN",
    "BSC",
    "CHANNELS",
    "FLASH",
    "Channel",
    "capacity_crossover",
    "is_soft",
    "sigma_of_crossover",
]
