"""The hand-over bundle: the Verilog and all that goes with it, usable without Python."""

import dataclasses
import os
import warnings
from collections.abc import Mapping
from pathlib import Path

from gdbf_hw.bundle.contents import bundle_files
from gdbf_hw.bundle.flow import CLOCK_MHZ, Flow
from gdbf_hw.bundle.folder import Claim, Record
from gdbf_hw.bundle.results import Results, plot_names
from gdbf_model import Design, GdbfError, load_design


def write_bundle(
    design: Design,
    folder: str | os.PathLike[str],
    *,
    clock_mhz: float = CLOCK_MHZ,
    force: bool = False,
    encoder: bool = False,
    target: str | None = None,
    results: Results | None = None,
) -> list[Path]:
    """Write `<name>.v` and its bundle into `folder`, and return the files, the Verilog first.

    A file that gdbf did not write is never replaced, and one of gdbf's that was edited since is
    replaced only with `force`. `encoder` adds `<name>_encoder.v`. An encoder from an earlier call
    is always renewed, so that the two cores agree. A `target` of `ecp5`, `ice40` or `xc7` chooses
    the shape and the scripts for that family. `results`, from `gdbf_sim.results.read_results`, go
    into the datasheets.
    """
    flow = Flow(target, clock_mhz, encoder)
    if results and results.design != design:
        raise GdbfError("the results were read for another design; read them for this one")
    return write_bundle_with(design, Path(folder), flow, further={}, force=force, results=results)


def check_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise GdbfError(f"{folder}: is a file, and a bundle needs a folder")


def write_bundle_with(
    design: Design,
    folder: Path,
    flow: Flow,
    further: Mapping[str, str | bytes],
    force: bool,
    results: Results | None = None,
) -> list[Path]:
    """Write a design's bundle together with some `further` files, and return all that is ours."""
    check_folder(folder)
    try:
        record = Record(folder, design.name)
        if record.holds(f"{design.name}_encoder.v"):
            flow = dataclasses.replace(flow, encoder=True)
        design = flow.shaped(design)

        files = {}
        for file, content in {**bundle_files(design, flow, results), **further}.items():
            # A script for another flow is renewed if it is there, but is not added.
            if flow.is_foreign(file) and not record.holds(file):
                continue
            data = content.encode() if isinstance(content, str) else content
            claim = record.claim(file, data)
            if claim is None or (force and claim is Claim.EDITED):
                files[file] = data
            else:
                _keep_or_refuse(design, folder / file, claim)
        record.replace(files)
        for plot in plot_names(design):
            if plot not in files:
                record.discard(plot)  # It shows results that the new datasheet does not have.
    except OSError as error:
        raise GdbfError(f"{folder}: cannot write the bundle: {error.strerror}") from None
    return [folder / file for file in files]


def _keep_or_refuse(design: Design, path: Path, claim: Claim) -> None:
    """Refuse to go on, unless the bundle is sound with the user's version of `path` in it."""
    if path.name == "Makefile":
        advice = f"run the bench with `make -f {design.name}.gdbf.mk test`"
        warnings.warn(f"{path} is yours, so it stays; {advice}", stacklevel=3)
        return
    if path.suffix in (".sdc", ".xdc", ".tcl"):
        warnings.warn(f"{path} is yours, so it stays", stacklevel=3)
        return
    if _describes(path, design):
        return

    if claim is Claim.EDITED:
        cause = "was edited after gdbf wrote it; move it away, or add --force"
    else:
        cause = "was not written by gdbf; choose another folder or another name"
    raise GdbfError(f"{path}: {cause}. Nothing was written")


def _describes(path: Path, design: Design) -> bool:
    """Whether `path` holds this very design or its matrix, however it is laid out."""
    try:
        if path.suffix == ".alist":
            return load_design(path).code == design.code
        return path.suffix == ".toml" and load_design(path) == design
    except GdbfError:
        return False
