"""What `gdbf info` reports: whether a code suits a bit-flipping decoder."""

from dataclasses import dataclass, field, replace

import numpy as np

from gdbf_model.analysis.single_errors import decode_single_errors
from gdbf_model.codes.distance import low_weight_warning
from gdbf_model.codes.girth import count_four_cycles, girth
from gdbf_model.codes.matrix import Integers
from gdbf_model.codes.structure import folds, interleaved_size, interleaving_advice
from gdbf_model.design import Design
from gdbf_model.design.effects import unsuitable_defaults
from gdbf_model.errors import GdbfError
from gdbf_model.words import counted

_LIGHT_COLUMNS = {
    0: "no check can see an error there",
    1: "one check cannot tell which of its bits is wrong",
    2: "two checks often tie, which raises the error floor",
}
"""Why bit flipping does badly on bits of each low column weight."""


@dataclass(frozen=True)
class Analysis:
    """What `gdbf info` reports, as plain values. docs/reference/matrices.md explains each."""

    n: int
    m: int
    edges: int
    rank: int | None
    k: int | None
    rate: float | None
    column_weights: dict[int, int]
    row_weights: dict[int, int]
    girth: int | None
    four_cycles: int
    information_bits: list[int] | None
    punctured_bits: list[int]
    corrects_single_errors: bool | None
    uncorrected_bit: int | None
    warnings: list[str]
    lift: int | None = None
    folds: list[int] = field(default_factory=lambda: [1])
    frame: dict[str, float] | None = None
    interleaved_lift: int | None = None
    """The larger Z that the matrix has once its columns are de-interleaved, if it has one."""


def analyse(design: Design) -> Analysis:
    """Describe a design's code, and warn of what bit flipping does badly."""
    code = design.code
    four_cycles = count_four_cycles(code)
    verdict = decode_single_errors(design)
    possible_folds = folds(code)
    facts = Analysis(
        n=code.n,
        m=code.m,
        edges=code.edges,
        rank=None,
        k=None,
        rate=None,
        column_weights=_histogram(code.column_weights),
        row_weights=_histogram(code.row_weights),
        girth=girth(code, four_cycles),
        four_cycles=four_cycles,
        information_bits=None,
        punctured_bits=list(code.punctured),
        corrects_single_errors=verdict.corrected,
        uncorrected_bit=verdict.failing_bit,
        lift=None if possible_folds == [1] else possible_folds[-1],
        folds=possible_folds,
        interleaved_lift=interleaved_size(code),
        warnings=[],
    )
    facts = _with_algebra(facts, design)

    warnings = [*facts.warnings, *_weaknesses(facts)]
    reordering = interleaving_advice(code)
    if reordering:
        warnings.append(reordering)
    if facts.rank:
        light_codeword = low_weight_warning(code, design.shortened)
        if light_codeword:
            warnings.append(light_codeword)
    unsuitable = unsuitable_defaults(design)
    advice = design.rule.tuning_advice(design)
    if unsuitable:
        warnings += unsuitable
    elif advice:
        warnings.append(advice)
    return replace(facts, warnings=warnings)


def _with_algebra(facts: Analysis, design: Design) -> Analysis:
    """Add the facts that need Gaussian elimination, for which a matrix may be too large."""
    code = design.code
    try:
        rate = code.k / max(code.n - len(code.punctured), 1)
        facts = replace(facts, rank=code.rank, k=code.k, rate=rate, frame=design.framing.sizes())
    except GdbfError as error:
        return replace(facts, warnings=[f"the rank is unknown: {error}"])
    try:
        return replace(facts, information_bits=design.framing.information.tolist())
    except GdbfError as error:
        return replace(facts, warnings=[f"the encoder is unknown: {error}"])


def _histogram(weights: Integers) -> dict[int, int]:
    values, counts = np.unique(weights, return_counts=True)
    return dict(zip(values.tolist(), counts.tolist(), strict=True))


def _weaknesses(facts: Analysis) -> list[str]:
    weaknesses = []
    for weight, cause in _LIGHT_COLUMNS.items():
        if weight in facts.column_weights:
            bits = counted(facts.column_weights[weight], "bit")
            weaknesses.append(f"{bits} of column weight {weight}: {cause}")
    if facts.punctured_bits:
        bits = counted(len(facts.punctured_bits), "punctured bit")
        cause = "this decoder has no erasures, and needs a value for all n bits"
        weaknesses.append(f"{bits} marked in the file: {cause}")
    if facts.four_cycles:
        cycles = counted(facts.four_cycles, "4-cycle")
        weaknesses.append(f"{cycles} in the graph: two errors on one hide from its two checks")
    if facts.k == 0:
        weaknesses.append("k = 0: the only codeword is all zeros; is the matrix transposed?")
    if facts.uncorrected_bit is not None:
        bit = facts.uncorrected_bit
        weaknesses.append(f"this design does not correct a single error on bit {bit}")
    return weaknesses
