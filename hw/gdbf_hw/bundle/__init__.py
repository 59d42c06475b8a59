"""The hand-over bundle: the Verilog and all that goes with it, usable without Python."""

import dataclasses
import os
import warnings
from collections.abc import Mapping
from pathlib import Path

from gdbf_hw.bundle.contents import bundle_files
from gdbf_hw.bundle.flow import CLOCK_MHZ, Flow
from gdbf_hw.bundle.folder import Record
from gdbf_model import Design, GdbfError, load_design


def write_bundle(
    design: Design,
    folder: str | os.PathLike[str],
    *,
    clock_mhz: float = CLOCK_MHZ,
    force: bool = False,
    encoder: bool = False,
    target: str | None = None,
) -> list[Path]:
    """Write `<name>.v` and its bundle into `folder`, and return the files, the Verilog first.

    Files that gdbf did not write are never replaced; ours that were edited since, only by `force`.
    With `encoder` it adds `<name>_encoder.v`. One from before is renewed, so that the two agree.
    A `target` of `ecp5`, `ice40` or `xc7` chooses the shape and the scripts for that family.
    """
    return write_bundle_with(design, Path(folder), Flow(target, clock_mhz, encoder), {}, force)


def check_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise GdbfError(f"{folder}: is a file, and a bundle needs a folder")


def write_bundle_with(
    design: Design, folder: Path, flow: Flow, further: Mapping[str, str | bytes], force: bool
) -> list[Path]:
    """As `write_bundle`, with some `further` files."""
    check_folder(folder)
    try:
        record = Record(folder, design.name)
        if record.holds(f"{design.name}_encoder.v"):
            flow = dataclasses.replace(flow, encoder=True)
        design = flow.shaped(design)
        files = {
            file: text.encode() if isinstance(text, str) else text
            for file, text in {**bundle_files(design, flow), **further}.items()
            if record.holds(file) or not flow.is_foreign(file)
        }
        for file, text in list(files.items()):
            claim = record.claim(file, text)
            if claim and not (force and claim == "edited"):
                _keep_or_refuse(design, folder / file, claim)
                del files[file]
        record.replace(files)
    except OSError as error:
        raise GdbfError(f"{folder}: cannot write the bundle: {error.strerror}") from None
    return [folder / file for file in files]


def _keep_or_refuse(design: Design, path: Path, claim: str) -> None:
    """Return if the bundle is sound with the user's version of `path` in it."""
    if path.name == "Makefile":
        advice = f"run the bench with `make -f {design.name}.gdbf.mk test`"
        warnings.warn(f"{path} is yours, so it stays; {advice}", stacklevel=3)
    elif path.suffix in (".sdc", ".xdc", ".tcl"):
        warnings.warn(f"{path} is yours, so it stays", stacklevel=3)
    elif not _describes(path, design):
        cause = {
            "edited": "was edited after gdbf wrote it; move it away, or add --force",
            "foreign": "was not written by gdbf; choose another folder or another name",
        }
        raise GdbfError(f"{path}: {cause[claim]}. Nothing was written")


def _describes(path: Path, design: Design) -> bool:
    try:
        if path.suffix == ".alist":
            return load_design(path).code == design.code
        return path.suffix == ".toml" and load_design(path) == design
    except GdbfError:
        return False
