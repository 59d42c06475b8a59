"""Finding a design by name or path, and storing one as TOML."""

from __future__ import annotations

import difflib
import os
import re
import tomllib
import warnings
import zlib
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomli_w

from gdbf_model.codes.catalogue import BUILTIN_CODES
from gdbf_model.codes.matrix import Code
from gdbf_model.design import Design
from gdbf_model.design.keys import KEYS
from gdbf_model.design.settings import changed, without_unused
from gdbf_model.errors import GdbfError
from gdbf_model.files.matrices import alist_text, read_matrix
from gdbf_model.files.matrices.keys import READING_KEYS, new_reading
from gdbf_model.files.matrices.reading import Reading
from gdbf_model.files.storage import write_file
from gdbf_model.files.text import read_text
from gdbf_model.keys.declaration import SettingError, check_keys
from gdbf_model.keys.identifiers import name_from
from gdbf_model.rules.paper.defaults import Parameters

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from scipy.sparse import sparray, spmatrix

    Source = str | os.PathLike[str] | Code | ArrayLike | sparray[Any, Any] | spmatrix[Any]

FORMAT = 1
FILE_KEYS = ("format", *READING_KEYS, *KEYS)
_ANY_KEY = "|".join(FILE_KEYS)
# A setting with a typing error, such as a missing "=", must not pass for a title.
_SETTING = re.compile(
    rf"""\s*(\[|[\w."' \t-]+=|({_ANY_KEY})[\s:,;]+\S+\s*(#|$)"""
    r"""|\w+[\s:,;]+(["'\[]|([-\d.]+|true|false)\s*(#|$)))"""
)
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u2018\u2019\u00a0", "\"\"'' ")
_FIRST_CODES = ("3x6", "4x8", "6x32", "tanner")
_SOURCE_SUFFIXES = (".m", ".py", ".c", ".cc", ".cpp", ".h", ".hpp", ".js", ".json", ".jl", ".rs")
_PRESETS = Path(__file__).parents[1] / "presets"


def preset_names() -> list[str]:
    """The names of the built-in designs."""
    return sorted(path.stem for path in _PRESETS.glob("*.toml"))


def preset_summary(name: str) -> str:
    """What a preset is: the comment on its first line."""
    return read_text(_locate(name)).partition("\n")[0].removeprefix("# ")


def load_design(source: Source, /, **overrides: Any) -> Design:
    """The design of a preset, a design file or a matrix, with any keys overridden.

    The matrix may be a file, a `Code`, or a NumPy or SciPy matrix.
    A `code` path is relative to the design file, or as an override to the working folder.
    """
    if not isinstance(source, str | os.PathLike):
        return Design.for_code(source, **overrides)
    return read_design(source, overrides)[0]


def read_design(
    source: str | os.PathLike[str], overrides: dict[str, Any]
) -> tuple[Design, Reading]:
    """As `load_design`, and how the design's matrix was read."""
    path = _locate(source)
    is_design = _is_design(path)
    text = read_text(path) if is_design else ""
    stored = parse_toml(path, text) if is_design else {"code": path}
    for key in READING_KEYS if "code" in overrides else ():
        stored.pop(key, None)  # It belongs to the matrix that is being replaced.
    try:
        settings = changed({"name": name_from(path.stem), **stored}, overrides)
        _check_format(settings.pop("format", FORMAT))
        check_keys(settings, FILE_KEYS)
        folder = path.parent if is_design and "code" not in overrides else Path()
        keys = {key: settings.pop(key) for key in READING_KEYS if key in settings}
        code, reading = _find_code(settings.pop("code", None), keys, folder)
        design = Design.for_code(code, **settings)
    except SettingError as error:
        if {error.key, error.key.rpartition(".")[2]} & overrides.keys():
            raise GdbfError(f"{source}: override: {error}") from None
        raise GdbfError(f"{source}{line_of_key(text, error.key)}: {error}") from None
    kept = [
        key
        for key in Parameters._fields
        if key in stored and key in settings and key not in overrides
    ]
    if kept and not design.modes and design.channel != (theirs := stored.get("channel", "bsc")):
        warnings.warn(
            f"{source}: channel = {design.channel} keeps its {', '.join(kept)}, which were chosen "
            f"for {theirs}; start from a design for {design.channel}, or run `gdbf tune`",
            stacklevel=3,
        )
    return design, reading


def design_files(design: Design, stem: str, *, with_matrix: bool = False) -> dict[str, str]:
    """The files that store a design, by name: `stem`.toml, after its matrix if that is needed."""
    code = next((name for name, make in BUILTIN_CODES.items() if make() == design.code), None)
    files = {}
    if code is None or design.code.punctured or with_matrix:
        code = f"{stem}.alist"
        files[code] = alist_text(design.code)
    settings = {"format": FORMAT, "name": design.name, "code": code, **design.settings()}
    modes = settings.pop("modes")
    lines = [_toml_line(key, value) for key, value in without_unused(settings).items()]
    for name, keys in modes.items():
        lines += [f"\n[modes.{name}]\n", *map(_toml_line, keys, keys.values())]
    files[f"{stem}.toml"] = "".join(lines)
    return files


def _toml_line(key: str, value: Any) -> str:
    """One line a key, where tomli_w would give each item of a list or a table its own."""
    if isinstance(value, dict):
        value = "{" + ", ".join(f"{weight} = {number}" for weight, number in value.items()) + "}"
    elif not isinstance(value, list):
        return tomli_w.dumps({key: value})
    return f"{key} = {value}\n"


def save_design(design: Design, path: str | os.PathLike[str]) -> None:
    """Write every key to a `.toml`. A matrix that is not built in goes beside it."""
    path = Path(path)
    if path.suffix != ".toml":
        raise GdbfError(f"{path}: a design file's name ends in .toml")
    for name, text in saved_files(design, path.name).items():
        write_file(path.with_name(name), text)


def saved_files(design: Design, name: str) -> dict[str, str]:
    """The files that `save_design` writes for the `.toml` of this name, which comes last."""
    # The digest keeps the matrix from replacing one of the user's, such as the one it came from.
    stem = f"{name.removesuffix('.toml')}-{design.code.digest[:8]}"
    if design.code.punctured:
        stem += f"-{zlib.crc32(repr(design.code.punctured).encode()):08x}"
    *matrix, (_, toml) = design_files(design, stem).items()
    return dict([*matrix, (name, toml)])


def parse_toml(path: Path, text: str) -> dict[str, Any]:
    """The table that `text` holds. `path` is for the error message."""
    with suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    try:
        return tomllib.loads(_tidied(text))
    except (ValueError, RecursionError) as error:
        hint = "; write a path with /, or in single quotes" if "\\" in text else ""
        raise GdbfError(f"{path}: not valid TOML: {error}{hint}") from None


def _tidied(text: str) -> str:
    """TOML from what people type: a title, curly quotes, and commas or semicolons between values.

    Every line keeps its number. A decimal comma is left to be refused.
    """
    lines = text.translate(_TYPOGRAPHY).split("\n")
    for index, line in enumerate(lines):
        if _SETTING.match(line):
            break
        lines[index] = ""
    depth = 0
    for index, line in enumerate(lines):
        kept = ""
        for part in re.findall(r""""(?:\\.|[^"\\])*"|'[^']*'|[,;\s]+|#.*|.""", line):
            depth += (part in "[{") - (part in "]}")
            if depth and not part.strip(",; \t") and not re.search(r"\d,\d", line):
                part = part.replace(";", ",")
            kept += "" if part.startswith("#") else part
        lines[index] = kept if depth else kept.rstrip(",; \t")
    return "\n".join(lines)


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself as a bare word."""
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return text.strip()
    return value


def line_of_key(text: str, key: str) -> str:
    """`:LINE` for the line of TOML text that sets `key`, which may be dotted, or nothing."""
    table, _, name = key.rpartition(".")
    start = None
    for part in filter(None, (table, key if table == "modes" else name)):
        pattern = re.compile(rf"^[ \t\[\"']*{re.escape(part)}[\"' \t]*[=\].]", re.MULTILINE)
        start = found.start() if (found := pattern.search(text, start or 0)) else start
    return "" if start is None else f":{text.count(chr(10), 0, start) + 1}"


def _locate(source: str | os.PathLike[str]) -> Path:
    if source in preset_names():
        return _PRESETS / f"{source}.toml"
    path = Path(source)
    if not os.path.exists(path):  # noqa: PTH110 - Path.exists raises on a name that is too long.
        nearest = difflib.get_close_matches(str(source), preset_names(), n=1)
        hint = f"did you mean {nearest[0]}?" if nearest else "`gdbf list` shows the presets"
        raise GdbfError(f"{source}: no such file or preset; {hint}")
    return path


def _is_design(path: Path) -> bool:
    """By content: a design sets keys, and a matrix has rows of numbers. Else by extension."""
    by_name = path.suffix.lower() == ".toml"
    # A pipe can be read only once, and a program's variables may have the names of keys.
    if not path.is_file() or path.suffix.lower() in _SOURCE_SUFFIXES:
        return by_name
    try:
        with path.open("rb") as file:
            # Keys and digits are ASCII, so without its NULs and its mark any encoding will do.
            start = file.read(2**16).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")
    except OSError:
        return by_name
    text = start.decode("latin-1").replace("\r", "\n")
    if re.search(r"^[ \t]*[\"']?code[\"']?[ \t]*=[ \t]*[\"']", text, re.MULTILINE):
        return True
    has_keys = re.search(rf"^[ \t]*({_ANY_KEY})[ \t]*=", text, re.MULTILINE) is not None
    has_rows = re.search(r"^[ \t\[{]*-?\d[-\d \t,;.&\]}]*$", text, re.MULTILINE) is not None
    has_rows = has_rows or re.search(r"[\[{]\s*[\[{]\s*-?\d", text) is not None
    return has_keys if has_keys != has_rows else by_name


def _check_format(version: object) -> None:
    if type(version) is not int or version != FORMAT:
        raise SettingError(
            f"format = {version!r} is unknown: this gdbf reads format {FORMAT}", "format"
        )


def is_builtin(code: str, folder: Path) -> bool:
    """Whether `code` names a built-in code. A file keeps a name that format 1 left free."""
    return code in _FIRST_CODES or (code in BUILTIN_CODES and not (folder / code).is_file())


def _find_code(code: object, keys: dict[str, Any], folder: Path) -> tuple[Code, Reading]:
    builtin, reading = ", ".join(BUILTIN_CODES), new_reading(keys)
    if hasattr(code, "shape"):
        code = Code.from_matrix(code)
    if isinstance(code, Code) or (isinstance(code, str) and is_builtin(code, folder)):
        for key in (key for key in keys if keys[key] is not None):
            holds = " that holds a base matrix" * (key in ("lift", "reduce_shifts"))
            raise SettingError(f"{key} applies only to a file{holds}", key)
        reading.described.append("built in")
        return code if isinstance(code, Code) else BUILTIN_CODES[code](), reading
    if not isinstance(code, str | os.PathLike) or code == "":
        raise SettingError(f"code must name a matrix file or one of {builtin}", "code")
    if not os.path.exists(folder / code):  # noqa: PTH110
        raise SettingError(f"code: {folder / code} is no file, nor one of {builtin}", "code")
    return read_matrix(folder / code, reading), reading
