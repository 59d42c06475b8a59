"""Telling from its first bytes what a file is, where neither its name nor the user has said."""

import codecs
import re
from pathlib import Path

import numpy as np

from gdbf_model.errors import GdbfError
from gdbf_model.files.frames.binary import RAW_TYPES, RawType
from gdbf_model.files.frames.wanted import Wanted, packed_size
from gdbf_model.files.text import decode_text

_UNPACK = "unpack it first"
_CONTAINERS = {
    rb"\x89HDF\r\n": "an HDF5 file: save its samples as .npy or as raw values",
    rb"CDF[\x01\x02\x05]\0\0": "a NetCDF file: save its samples as .npy or as raw values",
    rb"(RIFF|RIFX|RF64|BW64)....WAVE|riff\x2e\x91": (
        "a WAV file: demodulate it, or if it has one sample a symbol, save those as raw values"
    ),
    rb"OggS\0|fLaC[\0\x80]": "an Ogg or FLAC recording: demodulate it first",
    rb".{257}ustar[\0 ]": f"a tar archive: {_UNPACK}",
    rb"PK\x03\x04": f"a zip archive: {_UNPACK}",
    rb"7z\xbc\xaf\x27\x1c": f"a 7-Zip archive: {_UNPACK}",
    rb"\x1f\x8b\x08[\0-\x1f]": f"compressed with gzip: {_UNPACK}",
    rb"BZh[1-9]1AY&SY": f"compressed with bzip2: {_UNPACK}",
    rb"\xfd7zXZ\0": f"compressed with xz: {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"compressed with Zstandard: {_UNPACK}",
    rb"ZIQ_|BLUE(EEEI|IEEE)": "a ZIQ or BLUE recording: demodulate it first",
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n....\x4d\x3c": "a pcap file: save its payload",
    rb"\x09\0.{0,40}rx_(rate|time)|[\x07\x09]\x07\x02\0.{0,200}rx_(rate|time)": (
        "a GNU Radio file with metadata headers: "
        "record with a File Sink, or with the headers detached"
    ),
    rb"Octave-1-": "in Octave's binary format: save it again with -v7",
    rb"\x80[\x04\x05]\x95....\0{4}": "a Python pickle, which gdbf never loads: save it as .npy",
}
"""How files begin that are more than raw values. Each has what it is, a colon, and the remedy."""

_TEXT_TEST_BYTES = 1 << 16
_ZERO_TEST_BYTES = 256
_CONTROL_CHARACTER = re.compile(r"[\x01-\x08\x0e-\x19]")
_LINE_OF_VALUES = re.compile(r"(?m)^[-+\d\[\"' \t.,;eE\N{MINUS SIGN}]*\d")
_UNUSUAL_CHARACTER = re.compile(r"[^ -~\t\n]")

_SMALLEST_SAMPLE = 1e-9
_LARGEST_SAMPLE = 1e6
_PLAUSIBLE_SHARE = 0.98
"""Bytes are floats if more than this share of them are 0 or have the size of a sample."""

_LOOKALIKES = {"float32": "cf32", "float64": "cf64", "int8": "int16"}
"""The raw type that each guessed type cannot be told from."""


def container(head: bytes) -> str | None:
    """Return what a file that begins so is and what to do with it, unless it may be raw values."""
    for magic, description in _CONTAINERS.items():
        if re.match(magic, head, re.DOTALL):
            return description
    return None


def is_text(head: bytes) -> bool:
    """Tell whether a file that begins so is text, even if it is damaged."""
    head = head[:_TEXT_TEST_BYTES]
    is_utf16 = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    has_mark = is_utf16 or head.startswith(codecs.BOM_UTF32_BE)
    if b"\0" in head and not has_mark and not _zeros_alternate(head):
        return False
    try:
        text = decode_text(head)
    except GdbfError as error:
        return is_utf16 and "damaged" in str(error)
    if _CONTROL_CHARACTER.search(text):
        return False
    if _LINE_OF_VALUES.search(text):
        return True
    return len(_UNUSUAL_CHARACTER.findall(text)) <= len(text) / 5


def _zeros_alternate(head: bytes) -> bool:
    """Tell whether zeros fill most of every other byte and no others, as they do in UTF-16."""
    even_zeros = head[0:_ZERO_TEST_BYTES:2].count(0)
    odd_zeros = head[1:_ZERO_TEST_BYTES:2].count(0)
    characters = len(head[:_ZERO_TEST_BYTES]) // 2
    return min(even_zeros, odd_zeros) == 0 and max(even_zeros, odd_zeros) > characters / 2


def guessed_type(path: Path, head: bytes, size: int, wanted: Wanted) -> RawType:
    """Guess the type of a raw file of `size` bytes, and warn of what else it could be."""
    only_zeros_and_ones = not head.translate(None, b"\0\1")
    bit_a_byte = only_zeros_and_ones and (not wanted.soft or wanted.or_bits)
    if are_whole_pages(size, wanted) and size % wanted.n:
        bit_a_byte = False  # The pages hold zeros.
    if bit_a_byte:
        form = "bytes"
    elif wanted.pages:
        return RAW_TYPES["packed"]
    elif wanted.soft:
        form = _likely_samples(head, size)
    else:
        advice = packed_advice("packed", size, wanted) or "name its type with --format"
        raise GdbfError(f"{path}: is neither text nor one bit a byte; {advice}")

    other_forms = _other_forms(form, size, wanted)
    if other_forms or not bit_a_byte:
        assumed = "one bit a byte" if bit_a_byte else f"raw {form} samples"
        message = f"{path}: assumed {assumed}; --format names the type"
        if other_forms:
            message += f", and {' or '.join(other_forms)} would fit too"
        wanted.warn(message)
    return RAW_TYPES[form]


def are_whole_pages(size: int, wanted: Wanted) -> bool:
    """Tell whether flash pages are wanted, and so many bytes would be a whole number of them."""
    return wanted.pages and not wanted.form and size > 0 and size % packed_size(wanted.n) == 0


def packed_advice(form: str, size: int, wanted: Wanted) -> str | None:
    """Advise a packed `form`, if `size` bytes of packed bits would be whole frames."""
    if not _packed_fits(size, wanted):
        return None
    count = size // packed_size(wanted.n)
    if wanted.capture or wanted.filled or count == 0:
        return f"--format {form} reads it with eight bits a byte"
    noun = "frame" if count == 1 else "frames"
    return f"--format {form} reads it as {count:,} {noun} with eight bits a byte"


def _likely_samples(head: bytes, size: int) -> str:
    """Name the type of raw samples. Other bytes, read as floats, have exponents of every size."""
    for form in ("float32", "float64"):
        raw = RAW_TYPES[form]
        if size % raw.size:
            continue
        values = raw.values(head[: len(head) - len(head) % raw.size])
        with np.errstate(invalid="ignore"):
            sizes = abs(values)
            plausible = (values == 0) | ((sizes > _SMALLEST_SAMPLE) & (sizes < _LARGEST_SAMPLE))
            # The low halves of round doubles are all 0, and their high halves pass for floats.
            has_low_halves = values[::2].any()
        if has_low_halves and plausible.mean() > _PLAUSIBLE_SHARE:
            return form
    return "int8"


def _other_forms(form: str, size: int, wanted: Wanted) -> list[str]:
    """List the forms that fit the size of the file as well as the guessed one does."""
    forms = []
    if _packed_fits(size, wanted) and not form.startswith("float"):
        forms.append("packed")
    if lookalike := _LOOKALIKES.get(form):
        whole_values = 1 if wanted.capture else wanted.n
        if size % (RAW_TYPES[lookalike].size * whole_values) == 0:
            forms.append(lookalike)
    return forms


def _packed_fits(size: int, wanted: Wanted) -> bool:
    return wanted.capture or wanted.filled or size % packed_size(wanted.n) == 0
