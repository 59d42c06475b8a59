"""The tuner of the layered rule, which looks for few passes as well as few errors."""

from gdbf_model import Design
from gdbf_model.rules.layered.scores import LayeredScores
from gdbf_sim.tune.layered.evolution import Evolution
from gdbf_sim.tune.layered.space import layered_keys
from gdbf_sim.tune.tuner import (
    SEARCH_END,
    Counts,
    SearchResult,
    SearchTask,
    Tuner,
    Win,
    clearly_lower,
)

_FEWER_PASSES = 0.97
"""A design is better if it takes less than this share of the start's passes."""


class LayeredTuner(Tuner):
    needs_errors = False

    def keys(self, design: Design) -> tuple[str, ...]:
        return layered_keys(design)

    def score_bits(self, design: Design) -> int:
        return int(LayeredScores(design).highest).bit_length()

    def search(self, task: SearchTask) -> SearchResult:
        def allows(design: Design) -> bool:
            return task.most_score_bits is None or self.score_bits(design) <= task.most_score_bits

        evolution = Evolution(task, allows)
        best = evolution.run(task.time_at(SEARCH_END))
        return SearchResult(
            best=best,
            start=task.start,
            point=task.points[0],
            trials=evolution.trials,
            pruned=evolution.pruned,
        )

    def wins(self, counts: Counts) -> list[Win]:
        """Accept fewer passes under the first condition, or a clearly lower WER under any."""
        wins = [Win("wer", at) for at, (old, new) in counts.items() if clearly_lower(new, old)]
        first = next(iter(counts))
        old, new = counts[first]
        if new.mean_iterations < _FEWER_PASSES * old.mean_iterations:
            wins.append(Win("mean_iterations", first))
        return wins
