"""What `gdbf info` reports: whether a code suits a bit-flipping decoder."""

from dataclasses import dataclass, field, replace

import numpy as np

from gdbf_model.analysis.single_errors import decode_single_errors
from gdbf_model.codes.distance import low_weight_warning
from gdbf_model.codes.girth import count_four_cycles, girth
from gdbf_model.codes.matrix import Integers
from gdbf_model.codes.structure import folds
from gdbf_model.design import Design
from gdbf_model.design.defaults import default_origin, default_settings
from gdbf_model.errors import GdbfError

_TUNED = ("alpha", "delta", "momentum")
_RATE_MARGIN = 0.15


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


def analyse(design: Design) -> Analysis:
    """Describe a design's code, and warn of what bit flipping does badly."""
    code = design.code
    rank = information_bits = frame = None
    unknown = []
    try:
        rank, frame = code.rank, design.framing.sizes()
        information_bits = design.framing.information.tolist()
    except GdbfError as error:
        unknown.append(f"{'the rank' if rank is None else 'the encoder'} is unknown: {error}")
    four_cycles = count_four_cycles(code)
    verdict = decode_single_errors(design)
    possible = folds(code)
    facts = Analysis(
        n=code.n,
        m=code.m,
        edges=code.edges,
        rank=rank,
        k=None if rank is None else code.k,
        rate=None if rank is None else code.k / max(code.n - len(code.punctured), 1),
        column_weights=_histogram(code.column_weights),
        row_weights=_histogram(code.row_weights),
        girth=girth(code, four_cycles),
        four_cycles=four_cycles,
        information_bits=information_bits,
        punctured_bits=list(code.punctured),
        corrects_single_errors=verdict.corrected,
        uncorrected_bit=verdict.failing_bit,
        lift=possible[-1] if possible != [1] else None,
        folds=possible,
        frame=frame,
        warnings=[],
    )
    light = rank and low_weight_warning(code, design.shortened)
    weaknesses = _weaknesses(facts) + ([light] if light else [])
    return replace(facts, warnings=unknown + weaknesses + _misfits(design, facts))


def _misfits(design: Design, facts: Analysis) -> list[str]:
    """Advice to tune, if the design has defaults that were made for another kind of code."""
    code, settings = design.code, design.settings()
    if design.layers:
        advice = "the schedule is the default: `gdbf tune` may halve the passes, and lower the WER"
        return [] if design.thresholds else [advice]
    defaults = default_settings(code, settings)
    if design.votes or design.offsets or any(settings[key] != defaults[key] for key in _TUNED):
        return []
    weight, rate = default_origin(code)
    ours = (facts.k or code.n - code.m) / code.n
    lightest, heaviest = min(facts.column_weights), max(facts.column_weights)
    differences = [f"rate {ours:.2f}"] if abs(ours - rate) > _RATE_MARGIN else []
    if lightest != heaviest:
        differences.append(f"column weights {lightest} to {heaviest}")
    elif lightest != weight:
        differences.append(f"column weight {lightest}")
    advice = (
        f"the default parameters are for rate {rate:.2f} and column weight {weight}, and this code "
        f"has {' and '.join(differences)}: `gdbf tune` may lower its error rate severalfold"
    )
    return [advice] if differences else []


def _histogram(weights: Integers) -> dict[int, int]:
    values, counts = np.unique(weights, return_counts=True)
    return dict(zip(values.tolist(), counts.tolist(), strict=True))


def _weaknesses(facts: Analysis) -> list[str]:
    bits = facts.column_weights.get
    findings = (
        (bits(0), "bit", "of column weight 0: no check can see an error there"),
        (bits(1), "bit", "of column weight 1: one check cannot tell which of its bits is wrong"),
        (bits(2), "bit", "of column weight 2: two checks often tie, which raises the error floor"),
        (
            len(facts.punctured_bits),
            "punctured bit",
            "marked in the file: this decoder has no erasures, and needs a value for all n bits",
        ),
        (facts.four_cycles, "4-cycle", "in the graph: two errors on one hide from its two checks"),
    )
    found = [f"{n:,} {noun}{'s' * (n != 1)} {why}" for n, noun, why in findings if n]
    if facts.k == 0:
        found.append("k = 0: the only codeword is all zeros; is the matrix transposed?")
    if facts.uncorrected_bit is not None:
        found.append(f"this design does not correct a single error on bit {facts.uncorrected_bit}")
    return found
