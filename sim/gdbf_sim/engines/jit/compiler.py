"""From LLVM's intermediate form to machine code in this process, through a cache on disk."""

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
_DIGEST_BYTES = 32
_LOCK = threading.Lock()


@dataclass(frozen=True)
class Target:
    """The CPU that kernels are compiled for."""

    cpu: str
    features: str
    vector_bytes: int

    @property
    def ternary(self) -> bool:
        """Whether any function of three vectors' bits is one instruction."""
        return self.vector_bytes == 64 and "+avx512f" in self.features.split(",")


def _llvm() -> Any:
    """LLVM is slow to load, and most commands never need it."""
    return import_module("llvmlite.binding")


def target() -> Target:
    """This machine's CPU, or with GDBF_CPU=generic the oldest of its family."""
    choice = os.environ.get("GDBF_CPU") or "native"
    if choice not in ("native", "generic"):
        raise GdbfError(f"GDBF_CPU = {choice!r} must be 'native' or 'generic'")
    return _native() if choice == "native" else Target("", "", 16)


@cache
def _native() -> Target:
    try:
        features = _llvm().get_host_cpu_features()
    except RuntimeError:
        return Target("", "", 16)
    width = 64 if features.get("avx512bw") else 32 if features.get("avx2") else 16
    return Target(_llvm().get_host_cpu_name(), features.flatten(), width)


class Machine:
    """One kernel's machine code. `address` is valid for as long as this object lives."""

    def __init__(self, identity: str, cpu: Target, write: Callable[[], Any]) -> None:
        """`identity` names all that the module from `write` depends on, but for our source."""
        llvm = _llvm()
        key = repr((identity, cpu, llvm.get_process_triple(), llvmlite.__version__, _source()))
        name = hashlib.sha256(key.encode()).hexdigest()[:40] + ".o"
        with _LOCK:
            machine = _target_machine(cpu)
            code = _read(name)
            if code is None:
                code = _compile(write(), machine)
                with suppress(GdbfError):  # With nowhere to write, each run compiles anew.
                    write_file(cache_folder("kernels") / name, _seal(name, code) + code)
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            self._engine.finalize_object()
            self.address: int = self._engine.get_function_address(ENTRY)


@cache
def _source() -> str:
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _seal(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def _read(name: str) -> bytes | None:
    """The cached code, unless it is missing or damaged."""
    try:
        stored = (cache_folder("kernels") / name).read_bytes()
    except (OSError, GdbfError):
        return None
    seal, code = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return code if seal == _seal(name, code) else None


def _target_machine(cpu: Target) -> Any:
    llvm = _llvm()
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    family = llvm.Target.from_triple(llvm.get_process_triple())
    return family.create_target_machine(cpu.cpu, cpu.features, opt=2, jit=True)


def _compile(source: Any, machine: Any) -> bytes:
    llvm = _llvm()
    module = llvm.parse_assembly(str(source))
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    # Kernels are tuned as written. LLVM's usual passes would reshape their logic for the worse.
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_simplify_cfg_pass()
    passes.add_loop_rotate_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    return bytes(machine.emit_object(module))
