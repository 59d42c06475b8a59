"""Codes, designs and the golden model of gdbf. Only the names in `__all__` are public."""

from gdbf_model.code import Code
from gdbf_model.design import Design
from gdbf_model.design_file import load_design, preset_names, save_design
from gdbf_model.errors import GdbfError
from gdbf_model.floating import decode_float
from gdbf_model.golden import Result, Step, decode, decode_samples
from gdbf_model.matrix_files import read_code
from gdbf_model.samples import quantise

__all__ = [
    "Code",
    "Design",
    "GdbfError",
    "Result",
    "Step",
    "decode",
    "decode_float",
    "decode_samples",
    "load_design",
    "preset_names",
    "quantise",
    "read_code",
    "save_design",
]
