"""Codes, designs and the golden model of gdbf. Only the names in `__all__` are public."""

from gdbf_model.analysis import Analysis, analyse
from gdbf_model.codes.construction import Construction, construct
from gdbf_model.codes.encoding import encode
from gdbf_model.codes.matrix import Code
from gdbf_model.cycle import CycleModel
from gdbf_model.cycle.encoder import EncoderCycleModel, EncoderStreams
from gdbf_model.cycle.ports import AllInputs, AllOutputs, Inputs, Outputs, Streams
from gdbf_model.decoding.floating import decode_float
from gdbf_model.decoding.golden import Result, decode, decode_samples
from gdbf_model.decoding.samples import quantise
from gdbf_model.design import Design
from gdbf_model.design.pages import page_design
from gdbf_model.errors import GdbfError
from gdbf_model.files.designs import load_design, preset_names, save_design
from gdbf_model.files.frames import read_frames, write_frames
from gdbf_model.files.frames.encoding import encode_stream
from gdbf_model.files.matrices import read_code, write_code, write_construction
from gdbf_model.rules.energy import Step

__all__ = [
    "AllInputs",
    "AllOutputs",
    "Analysis",
    "Code",
    "Construction",
    "CycleModel",
    "Design",
    "EncoderCycleModel",
    "EncoderStreams",
    "GdbfError",
    "Inputs",
    "Outputs",
    "Result",
    "Step",
    "Streams",
    "analyse",
    "construct",
    "decode",
    "decode_float",
    "decode_samples",
    "encode",
    "encode_stream",
    "load_design",
    "page_design",
    "preset_names",
    "quantise",
    "read_code",
    "read_frames",
    "save_design",
    "write_code",
    "write_construction",
    "write_frames",
]
