"""The numbers of the layered rule, as its kernels take them."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from gdbf_model.codes.matrix import Code
from gdbf_model.design.views import Algorithm
from gdbf_model.rules.layered.arithmetic import LayeredArithmetic, Schedule
from gdbf_model.rules.layered.post import PostProcessing
from gdbf_sim.engines.layered.scores import ScoreTables, score_tables
from gdbf_sim.engines.link import SentCode, link_of


@dataclass(frozen=True, eq=False, kw_only=True)
class PassRule:
    """A decoder that passes over the slices in turn, with a threshold for each."""

    link: SentCode
    whole: Code
    """The code with its shortened bits, whose circulants decide the slices."""
    scores: ScoreTables
    schedule: Schedule
    post: PostProcessing
    lfsr_state: int
    max_iterations: int

    @classmethod
    def of(cls, design: Algorithm, limit: int) -> "PassRule":
        """Return a design's rule, with at most `limit` passes."""
        arithmetic = cast(LayeredArithmetic, design.arithmetic)
        degrees = tuple(np.unique(design.code.column_weights).tolist())
        return cls(
            link=link_of(design),
            whole=design.code,
            scores=score_tables(arithmetic, degrees),
            schedule=arithmetic.schedule,
            post=arithmetic.post,
            lfsr_state=arithmetic.lfsr_state,
            max_iterations=limit,
        )
