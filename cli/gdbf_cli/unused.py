"""Warnings for flags and keys that were given, and that the rest of the command leaves unused.

`load_design` warns of the keys that a design ignores under every command.
"""

import argparse
import warnings
from collections.abc import Container, Iterable

from gdbf_cli.arguments import overrides
from gdbf_model.design.effects import PARAMETERS
from gdbf_model.keys.modes import split_key


def warn_of_flags(args: argparse.Namespace, flags: Iterable[str], cause: str) -> None:
    """Warn of each of these flags that was typed, even with its default value."""
    typed = {word.partition("=")[0] for word in args.arguments}
    for flag in flags:
        if flag in typed:
            warnings.warn(f"{flag} has no effect: {cause}", stacklevel=1)


def warn_of_keys(args: argparse.Namespace, keys: Container[str], cause: str) -> None:
    """Warn of each of these keys that --set gave, in any mode."""
    for name in overrides(args):
        _, key = split_key(name)
        if key in keys:
            warnings.warn(f"{name} has no effect: {cause}", stacklevel=1)


def warn_of_decoder_keys(args: argparse.Namespace) -> None:
    """Warn of the decoder's keys that --set gave to a command about the encoder."""
    warn_of_keys(args, (*PARAMETERS, "max_iterations"), "the encoder does not use it")
