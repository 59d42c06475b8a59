"""`receive`, and the reception that it returns."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack
from itertools import chain
from typing import Self

from gdbf_model import Design, Step, decode_samples
from gdbf_model.files.frames.sources import FileOrArray
from gdbf_model.files.frames.wanted import without_effect
from gdbf_sim.receive.batches import decoded_batches
from gdbf_sim.receive.featureless import FeaturelessFrames
from gdbf_sim.receive.frames import ReceivedFrame, fast_decoder
from gdbf_sim.receive.hints import Hints
from gdbf_sim.receive.inputs import OpenInput, ReceiverSource, design_for, open_input
from gdbf_sim.receive.messages import Messages, OnNote
from gdbf_sim.receive.options import ReceiverOptions, Scale, Sign
from gdbf_sim.receive.sample_checks import SampleChecks
from gdbf_sim.receive.summary import FrameCounter, ReceptionSummary
from gdbf_sim.receive.syndromes import Syndromes, open_syndromes


def receive(
    design: Design,
    source: ReceiverSource,
    *,
    sync: str | None = None,
    codewords: int | None = None,
    modulation: str = "bpsk",
    differential: bool = False,
    scale: Scale = None,
    offset: float = 0.0,
    sign: Sign = None,
    format: str | None = None,
    variable: str | None = None,
    syndrome: FileOrArray | None = None,
    syndrome_format: str | None = None,
    on_note: OnNote | None = None,
) -> "Reception":
    """Open received bits or samples, whose frames are then decoded as you iterate over the result.

    `source` is an array, a file, "-" for standard input, or a list of files with one read of the
    same flash pages in each. The keywords are the flags of `gdbf decode`, which
    docs/reference/frames.md describes:

    - `sync` is "tm", "tc" or a marker in hexadecimal, by which frames are found in a capture.
      Without it, the frames must follow each other from the first value on. So many `codewords`
      follow each marker, with one run of the randomiser through them.
    - `modulation` is "bpsk", at any constant phase, or "qpsk", which takes I and then Q. With
      "oqpsk", either of those may be a symbol late. `differential` undoes NRZ-M.
    - A soft sample is `offset` + `sign` * `scale` * y, where y is +1 for bit 0 and -1 for bit 1.
      `scale` may be "auto", or "core" for the integers that the core takes. `sign` may be "auto".
    - `format` names the type of a file whose name and content do not tell it, and `variable`
      chooses among the arrays of a `.mat` or `.npz`.
    - `syndrome` is an array, or a file in `syndrome_format`, with the m bits to decode toward: for
      each frame, or once for all.

    `on_note` is called with each of the reception's `notes` as it arises. Bad input raises
    `GdbfError`, here or when the iteration reaches it.
    """
    options = ReceiverOptions(
        sync=sync,
        codewords=codewords,
        modulation=modulation,
        differential=differential,
        scale=scale,
        offset=offset,
        sign=sign,
        format=format,
        variable=variable,
    )
    design = design_for(design, source, format)
    messages = Messages(on_note)
    with ExitStack() as files:
        syndromes = None
        if syndrome is not None:
            syndromes = files.enter_context(
                open_syndromes(design, syndrome, syndrome_format, options, messages)
            )
        elif syndrome_format is not None:
            messages.warn(without_effect("--syndrome-format", "there is no --syndrome"))
        opened = files.enter_context(open_input(design, source, options, messages))
        return Reception(opened, syndromes, messages, files.pop_all())


class Reception:
    """An iterator over the frames of an input, in order and with the failed ones among them.

    It reads and decodes a bounded number of frames at a time, so an input may have any length. Its
    files close after the last frame. To stop earlier, use it in a `with` statement.

    Its messages name the flags of `gdbf decode`, such as `--scale auto` for `scale="auto"`. Each
    warning and each hint is also issued as a Python warning when it arises.
    """

    def __init__(
        self, opened: OpenInput, syndromes: Syndromes | None, messages: Messages, files: ExitStack
    ) -> None:
        self._values = opened.values
        self._settings = opened.settings
        self._syndromes = syndromes
        self._messages = messages
        self._files = files
        self._counter = FrameCounter(capture=opened.settings.sync is not None)
        self._batches = self._decode()
        self._frames = chain.from_iterable(self._batches)

    @property
    def design(self) -> Design:
        """The design that decodes the frames. For flash, it is in the mode that fits the reads."""
        return self._settings.design

    @property
    def summary(self) -> ReceptionSummary:
        """The totals, which are complete once the last frame has been taken."""
        return self._counter.summary

    @property
    def notes(self) -> list[str]:
        """What has been measured or chosen, such as the scale."""
        return self._messages.notes

    @property
    def warnings(self) -> list[str]:
        """What seems wrong with the input, or had to be assumed."""
        return self._messages.warnings

    @property
    def hints(self) -> list[str]:
        """What to change, if most of the first frames look wrong or none was found."""
        return self._messages.hints

    @property
    def progress(self) -> tuple[int, int]:
        """The number of values read, and the number in the input or 0 if that is unknown."""
        return self._values.consumed, self._values.total

    @property
    def is_pipe(self) -> bool:
        """Whether the input is read as it arrives, and cannot be read again."""
        return self._values.is_pipe

    def batches(self) -> Iterator[list[ReceivedFrame]]:
        """Iterate over lists of frames, in place of single ones. A capture's list may be empty."""
        return self._batches

    def trace(self, frame: ReceivedFrame) -> tuple[Step, ...]:
        """Decode a frame again with the golden model, and return each of its iterations."""
        return decode_samples(self.design, frame.samples, trace=True, syndrome=frame.syndrome).trace

    def close(self) -> None:
        """Stop decoding, and close the files."""
        self._batches.close()
        self._files.close()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> ReceivedFrame:
        return next(self._frames)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _decode(self) -> Generator[list[ReceivedFrame], None, None]:
        values = self._values
        settings = self._settings
        syndromes = self._syndromes
        decoder = syndromes.decode if syndromes else fast_decoder
        checks = SampleChecks(values.path, settings, self._messages)
        hints = Hints(values, settings, self._messages)
        featureless = FeaturelessFrames(values)
        is_link = not any(mode.channel_model.reads_pages for mode in settings.design.algorithms)

        self._files.callback(self._count_symbols, checks)  # Also if the decoding is stopped.
        with self._files:
            for frames, survey in decoded_batches(values, settings, decoder, self._messages.note):
                if frames:
                    checks.add(survey, len(frames), frames[0].scale)
                if syndromes:
                    syndromes.attach(frames)
                else:
                    hints.add(frames)  # Its trials decode toward codewords, not syndromes.
                self._counter.add(frames)
                if is_link:  # An erased page of flash is featureless too.
                    featureless.add(frames)
                yield frames
                del frames, survey  # The next batch can then have their memory.

            checks.finish()
            if syndromes:
                syndromes.finish()
            else:
                hints.finish()

    def _count_symbols(self, checks: SampleChecks) -> None:
        symbols = self._values.consumed * self._values.symbols_per_value(qpsk=self._settings.qpsk)
        self._counter.finish(symbols, checks.clipped)
