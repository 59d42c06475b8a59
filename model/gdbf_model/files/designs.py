"""Finding a design by name or path, and storing one as TOML."""

from __future__ import annotations

import difflib
import os
import re
import warnings
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gdbf_model.codes.catalogue import BUILTIN_CODES
from gdbf_model.codes.matrix import Code
from gdbf_model.design import Design
from gdbf_model.design.effects import ignored_settings
from gdbf_model.design.keys import DECLARED
from gdbf_model.design.settings import changed, stale_keys, without_unused
from gdbf_model.errors import GdbfError
from gdbf_model.files.matrices import alist_text, read_matrix
from gdbf_model.files.matrices.keys import READING_KEYS, new_reading
from gdbf_model.files.matrices.reading import Reading
from gdbf_model.files.storage import check_place, write_file
from gdbf_model.files.text import read_text
from gdbf_model.files.toml import ANY_KEY, FILE_KEYS, line_of_key, parse_toml, toml_line
from gdbf_model.keys.declaration import SettingError, check_keys
from gdbf_model.keys.identifiers import name_from
from gdbf_model.keys.modes import as_tables
from gdbf_model.rules import rule_of
from gdbf_model.rules.paper.defaults import Parameters

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from scipy.sparse import sparray, spmatrix

    Source = str | os.PathLike[str] | Code | ArrayLike | sparray[Any, Any] | spmatrix[Any]

FORMAT = 1
_PRESETS = Path(__file__).parents[1] / "presets"
_FORMAT_1_CODES = ("3x6", "4x8", "6x32", "tanner")
_SOURCE_SUFFIXES = (".m", ".py", ".c", ".cc", ".cpp", ".h", ".hpp", ".js", ".json", ".jl", ".rs")

# How the start of a file shows whether it is a design or a matrix.
_BYTES_INSPECTED = 2**16
_NAMES_A_CODE = re.compile(r"^[ \t]*[\"']?code[\"']?[ \t]*=[ \t]*[\"']", re.MULTILINE)
_SETS_A_KEY = re.compile(rf"^[ \t]*({ANY_KEY})[ \t]*=", re.MULTILINE)
_ROW_OF_NUMBERS = re.compile(r"^[ \t\[{]*-?\d[-\d \t,;.&\]}]*$", re.MULTILINE)
_NESTED_NUMBERS = re.compile(r"[\[{]\s*[\[{]\s*-?\d")

FIRST_PRESETS = (
    "tanner-bsc",
    "ccsds-c2-history",
    "c2-history",
    "c2-bsc",
    "flash-history",
    "tc512-flooding",
    "3x6-bsc-fast",
)
"""The presets that a newcomer should look at first."""


def preset_names() -> list[str]:
    """Return the names of the built-in designs."""
    return sorted(path.stem for path in _PRESETS.glob("*.toml"))


def preset_summary(name: str) -> str:
    """Return what a preset is for, which the comment on its first line says."""
    first_line, _, _ = read_text(_locate(name)).partition("\n")
    return first_line.removeprefix("# ")


def load_design(source: Source, /, **overrides: Any) -> Design:
    """Load the design of a preset, a design file or a matrix, with any keys overridden.

    The matrix may be a file, a `Code`, or a NumPy or SciPy matrix.
    A `code` path is relative to the design file, or as an override to the working folder.
    """
    if not isinstance(source, str | os.PathLike):
        design = Design.for_code(source, **overrides)
        for warning in ignored_settings(design, overrides):
            warnings.warn(warning, stacklevel=2)
        return design
    design, _ = read_design(source, overrides)
    return design


def read_design(
    source: str | os.PathLike[str], overrides: dict[str, Any]
) -> tuple[Design, Reading]:
    """Load a design from a preset or a file, and also return how its matrix was read."""
    path = _locate(source)
    text = ""
    stored: dict[str, Any] = {"code": path}
    code_folder = Path()
    if _is_design(path):
        text = read_text(path)
        stored = parse_toml(path, text)
        code_folder = path.parent
    if "code" in overrides:
        code_folder = Path()
        # These keys say how to read the matrix that is being replaced.
        stored = {key: value for key, value in stored.items() if key not in READING_KEYS}

    try:
        settings = changed({"name": name_from(path.stem), **stored}, overrides)
        _check_format(settings.pop("format", FORMAT))
        check_keys(settings, FILE_KEYS)
        reading_keys = {key: settings.pop(key) for key in READING_KEYS if key in settings}
        code, reading = _find_code(settings.pop("code", None), reading_keys, code_folder)
        design = Design.for_code(code, **settings)
    except SettingError as error:
        _, _, key_without_mode = error.key.rpartition(".")
        if error.key in overrides or key_without_mode in overrides:
            raise GdbfError(f"{source}: override: {error}") from None
        raise GdbfError(f"{source}{line_of_key(text, error.key)}: {error}") from None

    kept = {key for key in stored if key in settings and key not in overrides}
    cautions = [
        _kept_for_another_channel(design, stored, kept),
        _dropped_with_the_rule(design, stored, overrides),
        *ignored_settings(design, overrides),
    ]
    for caution in filter(None, cautions):
        warnings.warn(f"{source}: {caution}", stacklevel=3)
    return design, reading


def has_modes(source: str | os.PathLike[str]) -> bool:
    """Return whether a preset or a file has modes, without reading its matrix."""
    return bool(_stated(source).get("modes"))


def stated_keys(source: str | os.PathLike[str]) -> list[str]:
    """Return the keys that a preset or a design file states. A matrix states none."""
    return list(_stated(source))


def _stated(source: str | os.PathLike[str]) -> dict[str, Any]:
    path = _locate(source)
    if not path.is_file() or not _is_design(path):  # A pipe can be read only once.
        return {}
    return parse_toml(path, read_text(path))


def _kept_for_another_channel(
    design: Design, stored: Mapping[str, Any], kept: set[str]
) -> str | None:
    """Return a warning if the channel was overridden, and parameters for the old one are `kept`."""
    own_channel = stored.get("channel", DECLARED["channel"].default)
    parameters = [key for key in Parameters._fields if key in kept]
    if not parameters or design.modes or design.channel == own_channel:
        return None
    return (
        f"channel = {design.channel} keeps its {', '.join(parameters)}, which were chosen for "
        f"{own_channel}; start from a design for {design.channel}, or run `gdbf tune`"
    )


def _dropped_with_the_rule(
    design: Design, stored: Mapping[str, Any], overrides: Mapping[str, Any]
) -> str | None:
    """Return a warning if an override has returned some of the file's keys to their defaults."""
    modes = as_tables(stored.get("modes", ()))
    dropped: list[str] = []
    for mode, stale in stale_keys(stored, overrides).items():
        stated = {**stored, **modes.get(mode, {})}
        for key in stale:
            is_set_again = key in overrides or f"modes.{mode}.{key}" in overrides
            if key in stated and not is_set_again and key not in ("fold", *dropped):
                dropped.append(key)
    if not dropped:
        return None
    change = f"to {design.rule.title}"
    if design.rule is rule_of(stored):
        change = "of history"
    return (
        f"the change {change} has dropped its {', '.join(dropped)} for the defaults that follow "
        "from it; to keep a value, override that key too"
    )


def save_design(
    design: Design, path: str | os.PathLike[str], *, every_key: bool = False, comment: str = ""
) -> None:
    """Write a design to a `.toml`. A matrix that is not built in goes beside it.

    Keys that the design does not use are left out, unless `every_key` is set. The lines of
    `comment` go at the top.
    """
    path = Path(path)
    check_design_path(path)
    files = saved_files(design, path.name, every_key=every_key)
    heading = "".join(f"# {line}".rstrip() + "\n" for line in comment.splitlines())
    files[path.name] = heading + files[path.name]
    for name, text in files.items():
        write_file(path.with_name(name), text)


def check_design_path(path: Path) -> None:
    """Refuse a path to which `save_design` could not write."""
    if path.suffix != ".toml":
        raise GdbfError(f"{path}: a design file's name ends in .toml")
    check_place(path)


def saved_files(design: Design, name: str, *, every_key: bool = False) -> dict[str, str]:
    """Return the files that `save_design` writes for the `.toml` of this name, which comes last."""
    # The digest keeps the matrix from replacing one of the user's, such as the one it came from.
    stem = f"{name.removesuffix('.toml')}-{design.code.digest[:8]}"
    if design.code.punctured:
        stem += f"-{zlib.crc32(repr(design.code.punctured).encode()):08x}"
    files = design_files(design, stem, every_key=every_key)
    files[name] = files.pop(f"{stem}.toml")
    return files


def design_files(
    design: Design, stem: str, *, with_matrix: bool = False, every_key: bool = False
) -> dict[str, str]:
    """Return the files that store a design: its matrix if that is needed, and then `stem`.toml."""
    files = {}
    code_name = _builtin_name(design.code)
    if code_name is None or design.code.punctured or with_matrix:
        code_name = f"{stem}.alist"
        files[code_name] = alist_text(design.code)

    settings = {"format": FORMAT, "name": design.name, "code": code_name, **design.settings()}
    stored = settings if every_key else without_unused(settings)
    modes = stored.pop("modes", {})
    lines = [toml_line(key, value) for key, value in stored.items()]
    for name, keys in modes.items():
        lines.append(f"\n[modes.{name}]\n")
        lines += [toml_line(key, value) for key, value in keys.items()]
    files[f"{stem}.toml"] = "".join(lines)
    return files


def is_builtin(code: str, folder: Path) -> bool:
    """Return whether `code` names a built-in code, and not a file in `folder`.

    A name that was not built in when format 1 was released still belongs to the user's file.
    """
    if code in _FORMAT_1_CODES:
        return True
    return code in BUILTIN_CODES and not (folder / code).is_file()


def _builtin_name(code: Code) -> str | None:
    for name, make in BUILTIN_CODES.items():
        if make() == code:
            return name
    return None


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
    """Tell a design, which sets keys, from a matrix, which has rows of numbers.

    Where the content does not tell, the extension does.
    """
    named_as_design = path.suffix.lower() == ".toml"
    # A pipe can be read only once, and a program's variables may have the names of keys.
    if not path.is_file() or path.suffix.lower() in _SOURCE_SUFFIXES:
        return named_as_design
    try:
        with path.open("rb") as file:
            start = file.read(_BYTES_INSPECTED)
    except OSError:
        return named_as_design

    # Keys and digits are ASCII in every encoding, and the start may end within a character.
    text = start.replace(b"\0", b"").decode("ascii", "ignore").replace("\r", "\n")
    if _NAMES_A_CODE.search(text):
        return True
    has_keys = bool(_SETS_A_KEY.search(text))
    has_rows = bool(_ROW_OF_NUMBERS.search(text) or _NESTED_NUMBERS.search(text))
    if has_keys == has_rows:
        return named_as_design
    return has_keys


def _check_format(version: object) -> None:
    if type(version) is not int or version != FORMAT:
        message = f"format = {version!r} is unknown: this gdbf reads format {FORMAT}"
        raise SettingError(message, "format")


def _find_code(code: object, reading_keys: dict[str, Any], folder: Path) -> tuple[Code, Reading]:
    """Return the matrix that the key `code` gives or names, and how it was read."""
    reading = new_reading(reading_keys)
    if hasattr(code, "shape"):
        code = Code.from_matrix(code)
    elif isinstance(code, str) and is_builtin(code, folder):
        code = BUILTIN_CODES[code]()
    if isinstance(code, Code):
        _refuse_reading_keys(reading_keys)
        reading.described.append("built in")
        return code, reading

    builtin = ", ".join(BUILTIN_CODES)
    if not isinstance(code, str | os.PathLike) or code == "":
        raise SettingError(f"code must name a matrix file or one of {builtin}", "code")
    if not os.path.exists(folder / code):  # noqa: PTH110
        raise SettingError(f"code: {folder / code} is no file, nor one of {builtin}", "code")
    return read_matrix(folder / code, reading), reading


def _refuse_reading_keys(reading_keys: Mapping[str, Any]) -> None:
    """Refuse any key that says how to read a file, for a matrix that comes from none."""
    for key, value in reading_keys.items():
        if value is None:
            continue
        if key in ("lift", "reduce_shifts"):
            raise SettingError(f"{key} applies only to a file that holds a base matrix", key)
        raise SettingError(f"{key} applies only to a file", key)
