"""SigMF recordings: a pair of files, or an archive of them."""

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

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
_DATATYPE = re.compile(r"([cr])(f32|f64|[iu]32|[iu]16|[iu]8)(_le|_be)?")


class Recording(NamedTuple):
    """Where the samples lie: `spans` are pairs of an offset into `file` and a length."""

    raw: RawType
    file: Path
    spans: list[tuple[int, int]]

    def content(self) -> Iterator[bytes]:
        with reading(self.file):
            file = self.file.open("rb")
        with file:
            for offset, length in self.spans:
                file.seek(offset)
                yield from pieces(self.file, file, length)


def recording(path: Path) -> Recording:
    """The recording that `path` is, or is half of."""
    note_input(path)
    if path.suffix.lower() == ARCHIVE:
        with reading(path), naming(path):
            text, start, size = _archived(path)
            raw, _, headers, trailing = _described(text)
        return Recording(raw, path, _spans(path, start, size - trailing, headers))
    with reading(path):
        path.stat()
    meta = path.with_suffix(META)
    if not meta.exists():
        raise GdbfError(f"{path}: {meta.name} is not beside it; name the type with --format")
    text = read_text(meta)
    with naming(meta):
        raw, name, headers, trailing = _described(text)
    data = path if path != meta else meta.with_name(name) if name else meta.with_suffix(DATA)
    note_input(data)
    with reading(data):
        return Recording(raw, data, _spans(data, 0, data.stat().st_size - trailing, headers))


def _archived(path: Path) -> tuple[str, int, int]:
    """The metadata, and the offset and the size of the samples."""
    try:
        with tarfile.open(path, "r:") as archive:
            files = {file.name: file for file in archive if file.isfile() and not file.issparse()}
            names = [name for name in files if name.endswith(META) and "/._" not in f"/{name}"]
            if len(names) != 1:
                raise GdbfError(f"a tar archive of {len(names)} SigMF recordings; unpack it")
            data = files.get(names[0].removesuffix(META) + DATA)
            meta = archive.extractfile(files[names[0]])
            if data is None or meta is None:
                raise GdbfError(f"a SigMF archive with no {DATA} file")
            return decode_text(meta.read(MAX_FILE_BYTES)), data.offset_data, data.size
    except tarfile.TarError:
        raise GdbfError("not a whole, uncompressed tar archive, as a SigMF archive is") from None


def _described(text: str) -> tuple[RawType, str, list[tuple[int, int]], int]:
    """The type, any other name of the data, each header's place and size, and trailing bytes."""
    try:
        meta = json.loads(text)
        keys, captures = meta["global"], meta.get("captures") or []
        datatype, name = str(keys["core:datatype"]), str(keys.get("core:dataset", ""))
        channels = _count(keys, "core:num_channels", 1)
        trailing = _count(keys, "core:trailing_bytes")
        headers = [
            (_count(c, "core:sample_start"), _count(c, "core:header_bytes")) for c in captures
        ]
    except json.JSONDecodeError as error:
        raise GdbfError(f"line {error.lineno}: not JSON: {error.msg}") from None
    except (KeyError, TypeError, AttributeError, RecursionError):
        raise GdbfError("not SigMF metadata, whose `global` has a `core:datatype`") from None
    if not (found := _DATATYPE.fullmatch(datatype)):
        raise GdbfError(f"core:datatype is {quoted(datatype)}, which SigMF does not define")
    if channels != 1:
        raise GdbfError(f"has {channels} interleaved channels, and gdbf reads one")
    if name and (Path(name).name != name or "\0" in name):
        raise GdbfError(f"core:dataset is {quoted(name)}; expected a file in the same folder")
    order = ">" if found[3] == "_be" else "<"
    raw = RawType(f"{order}{found[2][0]}{int(found[2][1:]) // 8}", complex=found[1] == "c")
    return raw, name, sorted((at * raw.size, size) for at, size in headers if size), trailing


def _count(keys: Any, key: str, default: int = 0) -> int:
    value = keys.get(key, default)
    if not isinstance(value, int | float) or not 0 <= value < 2**62 or value % 1:
        raise GdbfError(f"{key} is {quoted(str(value))}; expected a whole number")
    return int(value)


def _spans(
    path: Path, start: int, size: int, headers: list[tuple[int, int]]
) -> list[tuple[int, int]]:
    spans, end, samples = [], start + size, 0
    for place, header in headers:
        spans.append((start, place - samples))
        start, samples = start + place - samples + header, place
    if start > end:
        raise GdbfError(f"{path}: is shorter than its metadata says")
    return [*spans, (start, end - start)]
