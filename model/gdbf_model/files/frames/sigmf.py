"""SigMF recordings: a pair of files with the metadata and the samples, or an archive of both."""

import json
import os
import re
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

from gdbf_model.errors import GdbfError
from gdbf_model.files.frames.binary import RawType
from gdbf_model.files.frames.recordings import ByteRange, Recording, unpacking
from gdbf_model.files.frames.wanted import Warn
from gdbf_model.files.guard import note_input
from gdbf_model.files.text import MAX_FILE_BYTES, decode_text, naming, quoted, read_text, reading

META = ".sigmf-meta"
DATA = ".sigmf-data"
_ZIP = ".zip"
_ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.bz2", ".sigmf.zip")

_DATATYPE = re.compile(
    r"(?P<domain>[cr])(?P<number>f32|f64|[iu]32|[iu]16|[iu]8)(?P<order>_le|_be)?"
)
_COUNT_LIMIT = 2**62
_MOST_DIGITS = 100


class _SigmfCapture(NamedTuple):
    sample_start: int
    header_bytes: int
    """The length of a header that lies among the samples, just before this capture's first."""


class _SigmfMetadata(NamedTuple):
    raw: RawType
    dataset: str
    """The name of the file of samples, or "" if it has the usual name."""
    offset: int
    """The number of samples in the earlier parts of a recording that has been split."""
    captures: list[_SigmfCapture]
    trailing_bytes: int


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith(_ARCHIVES)


def open_recording(path: Path, warn: Warn) -> Recording:
    """Find the samples of the recording that `path` is, or is half of."""
    note_input(path)
    if is_archive(path):
        return _archived_recording(path, warn)
    return _paired_recording(path, warn)


def _paired_recording(path: Path, warn: Warn) -> Recording:
    with reading(path):
        path.stat()
    meta_path = path.with_suffix(META)
    if not meta_path.exists():
        raise GdbfError(f"{path}: {meta_path.name} is not beside it; name the type with --format")
    text = read_text(meta_path)
    with naming(meta_path):
        metadata = _parse_metadata(text)

    if path != meta_path:
        data_path = path
    elif metadata.dataset:
        data_path = meta_path.with_name(metadata.dataset)
    else:
        data_path = meta_path.with_suffix(DATA)
    note_input(data_path)
    with reading(data_path):
        size = data_path.stat().st_size
    return Recording(metadata.raw, data_path, _sample_ranges(data_path, size, metadata, warn))


def _archived_recording(path: Path, warn: Warn) -> Recording:
    with reading(path), unpacking(path), naming(path):
        sizes = _member_sizes(path)
        # The archivers of macOS add a member ._NAME beside each file.
        meta_names = [name for name in sizes if name.endswith(META) and "/._" not in f"/{name}"]
        if len(meta_names) != 1:
            raise GdbfError(f"an archive of {len(meta_names)} SigMF recordings; unpack it")
        data_name = meta_names[0].removesuffix(META) + DATA
        if data_name not in sizes:
            raise GdbfError(f"a SigMF archive with no {DATA} file")

        with _open_member(path, meta_names[0]) as meta_file:
            metadata = _parse_metadata(decode_text(meta_file.read(MAX_FILE_BYTES)))
    ranges = _sample_ranges(path, sizes[data_name], metadata, warn)
    return Recording(metadata.raw, path, ranges, partial(_open_member, path, data_name))


def _member_sizes(path: Path) -> dict[str, int]:
    if path.suffix.lower() == _ZIP:
        with zipfile.ZipFile(path) as zipped:
            return {member.filename: member.file_size for member in zipped.infolist()}
    with tarfile.open(path) as archive:
        files = [member for member in archive if member.isfile() and not member.issparse()]
    return {member.name: member.size for member in files}


@contextmanager
def _open_member(path: Path, name: str) -> Iterator[IO[bytes]]:
    if path.suffix.lower() == _ZIP:
        with zipfile.ZipFile(path) as zipped, zipped.open(name) as member:
            yield member
        return
    with tarfile.open(path) as archive:
        file = archive.extractfile(name)
        if file is None:
            raise tarfile.ReadError(name)
        yield file


def _parse_metadata(text: str) -> _SigmfMetadata:
    try:
        document = json.loads(text, parse_int=_integer)
        keys = document["global"]
        datatype = str(keys["core:datatype"])
        dataset = str(keys.get("core:dataset", ""))
        channels = _count(keys, "core:num_channels", default=1)
        trailing_bytes = _count(keys, "core:trailing_bytes")
        offset = _count(keys, "core:offset")
        captures = [
            _SigmfCapture(
                _count(capture, "core:sample_start"), _count(capture, "core:header_bytes")
            )
            for capture in document.get("captures") or []
        ]
    except json.JSONDecodeError as error:
        raise GdbfError(f"line {error.lineno}: not JSON: {error.msg}") from None
    except (KeyError, TypeError, AttributeError, RecursionError):
        raise GdbfError("not SigMF metadata, whose `global` has a `core:datatype`") from None

    raw = _raw_type(datatype)
    if channels != 1:
        raise GdbfError(f"has {channels} interleaved channels, and gdbf reads one")
    if dataset and (Path(dataset).name != dataset or not _can_name_a_file(dataset)):
        raise GdbfError(f"core:dataset is {quoted(dataset)}; expected a file in the same folder")

    return _SigmfMetadata(raw, dataset, offset, sorted(captures), trailing_bytes)


def _integer(digits: str) -> int | float:
    """Read an integer of JSON. Python refuses one of thousands of digits, except as a float."""
    return int(digits) if len(digits) <= _MOST_DIGITS else float(digits)


def _can_name_a_file(name: str) -> bool:
    try:
        return b"\0" not in os.fsencode(name)
    except UnicodeEncodeError:
        return False


def _raw_type(datatype: str) -> RawType:
    parts = _DATATYPE.fullmatch(datatype)
    if not parts:
        raise GdbfError(f"core:datatype is {quoted(datatype)}, which SigMF does not define")
    byte_order = ">" if parts["order"] == "_be" else "<"
    kind = parts["number"][0]
    size = int(parts["number"][1:]) // 8
    return RawType(f"{byte_order}{kind}{size}", complex=parts["domain"] == "c")


def _count(keys: Any, key: str, default: int = 0) -> int:
    value = keys.get(key, default)
    if not isinstance(value, int | float) or not 0 <= value < _COUNT_LIMIT or value % 1:
        raise GdbfError(f"{key} is {quoted(str(value))}; expected a whole number")
    return int(value)


def _sample_ranges(path: Path, size: int, metadata: _SigmfMetadata, warn: Warn) -> list[ByteRange]:
    """List the parts of a dataset that lie between its headers and before its trailing bytes."""
    first_index = _first_index(path, metadata, warn)
    ranges = []
    start = 0
    sample_bytes = 0
    for sample_start, header_bytes in metadata.captures:
        if header_bytes:
            length = (sample_start - first_index) * metadata.raw.size - sample_bytes
            ranges.append(ByteRange(start, length))
            start += length + header_bytes
            sample_bytes += length

    end = size - metadata.trailing_bytes
    if start > end:
        raise GdbfError(f"{path}: is shorter than its metadata says")
    ranges.append(ByteRange(start, end - start))
    return ranges


def _first_index(path: Path, metadata: _SigmfMetadata, warn: Warn) -> int:
    """Return the `core:sample_start` that stands for the dataset's first sample.

    Some writers count from the dataset's start, and others from that of the whole recording, in
    which the dataset begins at `core:offset`. The first capture nearly always shows which.
    """
    if not any(capture.header_bytes for capture in metadata.captures):
        return 0
    first_start = metadata.captures[0].sample_start
    if first_start < metadata.offset:
        return 0
    if first_start > metadata.offset > 0:
        warn(
            f"{path}: assumed that core:sample_start includes core:offset, which puts the first "
            f"capture at sample {first_start - metadata.offset:,} of the dataset"
        )
    return metadata.offset
