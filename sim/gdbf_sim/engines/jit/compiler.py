"""Compiling LLVM's intermediate form to machine code in this process, through a cache on disk."""

import hashlib
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import llvmlite

from gdbf_model.errors import GdbfError
from gdbf_model.files.storage import cache_folder, write_file

ENTRY = "kernel"
"""The name of the one function in each compiled module."""

_SEAL_BYTES = hashlib.sha256().digest_size
_LOCK = threading.Lock()


@dataclass(frozen=True)
class Cpu:
    """A CPU that kernels are compiled for, with its name and features as LLVM spells them."""

    name: str
    features: str
    vector_bytes: int

    @property
    def ternary(self) -> bool:
        """Whether any function of three vectors' bits is one instruction."""
        return self.vector_bytes == 64 and "+avx512f" in self.features.split(",")


_GENERIC = Cpu(name="", features="", vector_bytes=16)


def target() -> Cpu:
    """Return this machine's CPU, or with GDBF_CPU=generic the oldest of its family."""
    choice = os.environ.get("GDBF_CPU") or "native"
    if choice == "native":
        return _native()
    if choice == "generic":
        return _GENERIC
    raise GdbfError(f"GDBF_CPU = {choice!r} must be 'native' or 'generic'")


@cache
def _native() -> Cpu:
    try:
        features = _llvm().get_host_cpu_features()
    except RuntimeError:
        return _GENERIC
    if features.get("avx512bw"):
        vector_bytes = 64
    elif features.get("avx2"):
        vector_bytes = 32
    else:
        vector_bytes = 16
    return Cpu(_llvm().get_host_cpu_name(), features.flatten(), vector_bytes)


def _llvm() -> Any:
    """Import LLVM on first use: it is slow to load, and most commands never need it."""
    return import_module("llvmlite.binding")


class Machine:
    """One kernel's machine code. `address` is valid for as long as this object lives."""

    def __init__(self, identity: str, cpu: Cpu, trace: Callable[[], Any]) -> None:
        """Load the code from the cache, or else compile the module that `trace` returns.

        `identity` names all that this module depends on, except for the engines' source.
        """
        llvm = _llvm()
        name = _cached_name(identity, cpu)
        with _LOCK:
            machine = _target_machine(cpu)
            code = _read_cached(name)
            if code is None:
                code = _compile(trace(), machine)
                _write_cached(name, code)

            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            self._engine.finalize_object()
            self.address: int = self._engine.get_function_address(ENTRY)


def _cached_name(identity: str, cpu: Cpu) -> str:
    triple = _llvm().get_process_triple()
    key = repr((identity, cpu, triple, llvmlite.__version__, _engines_digest()))
    return hashlib.sha256(key.encode()).hexdigest()[:40] + ".o"


@cache
def _engines_digest() -> str:
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _seal(name: str, code: bytes) -> bytes:
    """Return the checksum with which a cached file begins."""
    return hashlib.sha256(name.encode() + code).digest()


def _read_cached(name: str) -> bytes | None:
    """Return the cached code, unless it is missing or damaged."""
    try:
        stored = (cache_folder("kernels") / name).read_bytes()
    except (OSError, GdbfError):
        return None
    code = stored[_SEAL_BYTES:]
    return code if stored[:_SEAL_BYTES] == _seal(name, code) else None


def _write_cached(name: str, code: bytes) -> None:
    with suppress(GdbfError):  # With nowhere to write, each run compiles anew.
        write_file(cache_folder("kernels") / name, _seal(name, code) + code)


def _target_machine(cpu: Cpu) -> Any:
    llvm = _llvm()
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    family = llvm.Target.from_triple(llvm.get_process_triple())
    return family.create_target_machine(cpu.name, cpu.features, opt=2, jit=True)


def _compile(traced: Any, machine: Any) -> bytes:
    llvm = _llvm()
    module = llvm.parse_assembly(str(traced))
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    module.verify()

    # Kernels are tuned as written. LLVM's usual passes would reshape their logic for the worse.
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_simplify_cfg_pass()
    passes.add_loop_rotate_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    return bytes(machine.emit_object(module))
