"""SigMF recordings: a pair of files with the metadata and the samples, or an archive of both."""

import json
import re
import tarfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from gdbf_model.errors import GdbfError
from gdbf_model.files.frames.binary import RawType, pieces
from gdbf_model.files.guard import note_input
from gdbf_model.files.text import MAX_FILE_BYTES, decode_text, naming, quoted, read_text, reading

META = ".sigmf-meta"
DATA = ".sigmf-data"
ARCHIVE = ".sigmf"

_DATATYPE = re.compile(
    r"(?P<domain>[cr])(?P<number>f32|f64|[iu]32|[iu]16|[iu]8)(?P<order>_le|_be)?"
)
_COUNT_LIMIT = 2**62


class ByteRange(NamedTuple):
    offset: int
    length: int


class Recording(NamedTuple):
    """The type of a recording's samples, and the ranges of `file` in which they lie."""

    raw: RawType
    file: Path
    ranges: list[ByteRange]

    @property
    def size(self) -> int:
        """The number of bytes that hold samples."""
        return sum(length for _, length in self.ranges)

    def content(self) -> Iterator[bytes]:
        with reading(self.file):
            file = self.file.open("rb")
        with file:
            for offset, length in self.ranges:
                file.seek(offset)
                yield from pieces(self.file, file, length)


class _SigmfMetadata(NamedTuple):
    raw: RawType
    dataset: str
    """The name of the file of samples, or "" if it has the usual name."""
    headers: list[ByteRange]
    """The headers among the samples. An offset counts only the bytes of samples before it."""
    trailing_bytes: int


def open_recording(path: Path) -> Recording:
    """Find the samples of the recording that `path` is, or is half of."""
    note_input(path)
    if path.suffix.lower() == ARCHIVE:
        return _archived_recording(path)
    return _paired_recording(path)


def _paired_recording(path: Path) -> Recording:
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
        dataset = ByteRange(0, data_path.stat().st_size)
    return Recording(metadata.raw, data_path, _sample_ranges(data_path, dataset, metadata))


def _archived_recording(path: Path) -> Recording:
    with reading(path), naming(path):
        try:
            with tarfile.open(path, "r:") as archive:
                text, dataset = _members(archive)
        except tarfile.TarError:
            message = "not a whole, uncompressed tar archive, as a SigMF archive is"
            raise GdbfError(message) from None
        metadata = _parse_metadata(text)
    return Recording(metadata.raw, path, _sample_ranges(path, dataset, metadata))


def _members(archive: tarfile.TarFile) -> tuple[str, ByteRange]:
    """Return the text of an archive's metadata, and where its dataset lies."""
    members = {
        member.name: member for member in archive if member.isfile() and not member.issparse()
    }
    # The tar of macOS adds a member ._NAME beside each file.
    meta_names = [name for name in members if name.endswith(META) and "/._" not in f"/{name}"]
    if len(meta_names) != 1:
        raise GdbfError(f"a tar archive of {len(meta_names)} SigMF recordings; unpack it")

    data_member = members.get(meta_names[0].removesuffix(META) + DATA)
    meta_file = archive.extractfile(members[meta_names[0]])
    if data_member is None or meta_file is None:
        raise GdbfError(f"a SigMF archive with no {DATA} file")
    text = decode_text(meta_file.read(MAX_FILE_BYTES))
    return text, ByteRange(data_member.offset_data, data_member.size)


def _parse_metadata(text: str) -> _SigmfMetadata:
    try:
        document = json.loads(text)
        keys = document["global"]
        datatype = str(keys["core:datatype"])
        dataset = str(keys.get("core:dataset", ""))
        channels = _count(keys, "core:num_channels", default=1)
        trailing_bytes = _count(keys, "core:trailing_bytes")
        captures = [
            (_count(capture, "core:sample_start"), _count(capture, "core:header_bytes"))
            for capture in document.get("captures") or []
        ]
    except json.JSONDecodeError as error:
        raise GdbfError(f"line {error.lineno}: not JSON: {error.msg}") from None
    except (KeyError, TypeError, AttributeError, RecursionError):
        raise GdbfError("not SigMF metadata, whose `global` has a `core:datatype`") from None

    raw = _raw_type(datatype)
    if channels != 1:
        raise GdbfError(f"has {channels} interleaved channels, and gdbf reads one")
    if dataset and (Path(dataset).name != dataset or "\0" in dataset):
        raise GdbfError(f"core:dataset is {quoted(dataset)}; expected a file in the same folder")

    headers = [
        ByteRange(sample_start * raw.size, header_bytes)
        for sample_start, header_bytes in captures
        if header_bytes
    ]
    return _SigmfMetadata(raw, dataset, sorted(headers), trailing_bytes)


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


def _sample_ranges(path: Path, dataset: ByteRange, metadata: _SigmfMetadata) -> list[ByteRange]:
    """List the parts of a dataset that lie between its headers and before its trailing bytes."""
    ranges = []
    start = dataset.offset
    sample_bytes = 0
    for header in metadata.headers:
        length = header.offset - sample_bytes
        ranges.append(ByteRange(start, length))
        start += length + header.length
        sample_bytes += length

    end = dataset.offset + dataset.length - metadata.trailing_bytes
    if start > end:
        raise GdbfError(f"{path}: is shorter than its metadata says")
    ranges.append(ByteRange(start, end - start))
    return ranges
