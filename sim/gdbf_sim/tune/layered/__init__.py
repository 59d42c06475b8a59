"""The tuner of the layered rule, which looks for few passes as well as few errors."""

from collections.abc import Mapping

from gdbf_model import Design
from gdbf_model.rules.layered.scores import LayeredScores
from gdbf_sim.campaign import Tally
from gdbf_sim.tune.layered.evolution import Evolution
from gdbf_sim.tune.layered.space import LAYERED_KEYS, ScheduleSpace
from gdbf_sim.tune.tuner import SEARCH_END, Gain, SearchResult, SearchTask, Tuner, clearly_lower

_FEWER_PASSES = 0.97
"""A design is better if it takes less than this share of the start's passes."""


class LayeredTuner(Tuner):
    keys = LAYERED_KEYS
    needs_errors = False

    def score_bits(self, design: Design) -> int:
        return int(LayeredScores(design).highest).bit_length()

    def search(self, task: SearchTask) -> SearchResult:
        def allows(design: Design) -> bool:
            return task.most_score_bits is None or self.score_bits(design) <= task.most_score_bits

        space = ScheduleSpace(task.start, task.choices)
        evolution = Evolution(space, task.points[0], task.seed, task.workers, allows)
        best = evolution.run(task.time_at(SEARCH_END), lambda best: task.report("searching", best))
        return SearchResult(
            best=best,
            start=task.start,
            point=task.points[0],
            trials=evolution.trials,
            pruned=evolution.pruned,
        )

    def gains(self, counts: Mapping[float, tuple[Tally, Tally]]) -> list[Gain]:
        """Accept fewer passes at the first point, or a clearly lower WER at any."""
        gains = [Gain("wer", at) for at, (old, new) in counts.items() if clearly_lower(new, old)]
        point = next(iter(counts))
        old, new = counts[point]
        if new.mean_iterations < _FEWER_PASSES * old.mean_iterations:
            gains.append(Gain("mean_iterations", point))
        return gains
