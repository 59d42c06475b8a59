"""What a tuning found, and whether that is better than its start."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gdbf_model import Design
from gdbf_sim.campaign import Tally
from gdbf_sim.explore.estimates import point_json
from gdbf_sim.explore.words import wer_text
from gdbf_sim.tune.floors import FloorGuard
from gdbf_sim.tune.tuner import Gain, clearly_lower
from gdbf_sim.tune.tuners import score_bits, tuner_of

FORMAT = 1

_FEW_ERRORS = 20
_FEW_FRAMES = 100


@dataclass(frozen=True)
class Tuning:
    """What `tune` found. `design` is the one to use."""

    start: Design
    candidate: Design | None
    """The search's best design, or None if that was the start."""
    confirmation: Mapping[float, tuple[Tally, Tally | None]]
    """The start's and the candidate's counts at each point, on noise that chose nothing."""
    confirmation_seed: int
    search_point: float
    """The point of the last trials. It is noisier than the user's if errors were too rare there."""
    loop_length: float | None
    """The mean length of plain GDBF's loops, if the tuner measured any."""
    lengths: tuple[int, int]
    """The range of momentum lengths that the search began with."""
    trials: int
    pruned: int
    floors: FloorGuard | None = None
    """Both floors, if they were asked for and the candidate won on the counts."""

    @property
    def worse_at(self) -> list[float]:
        """The points at which the candidate's interval lies wholly above the start's."""
        return [point for point, (old, new) in self._pairs.items() if clearly_lower(old, new)]

    @property
    def improved(self) -> bool:
        """Whether the candidate is clearly better at the first point, and worse at none.

        A layered one may instead be faster there, or clearly better at another point.
        """
        if not self._pairs or self.worse_at:
            return False
        if self.floors and not self.floors.passed:
            return False
        return bool(self._gains)

    @property
    def design(self) -> Design:
        if self.candidate and self.improved:
            return self.candidate
        return self.start

    def why_improved(self) -> str:
        """Return sentences that say in which figures the design found beat the start."""
        clauses = [self._gain_text(gain) for gain in self._gains]
        text = f"On fresh noise, the design found {', and '.join(clauses)}."

        point = next(iter(self._pairs))
        if Gain("wer", point) in self._gains:
            return text
        old, new = self._pairs[point]
        return (
            f"{text} The counts cannot tell which WER is lower at "
            f"{self.start.channel_model.point_text(point)}: its word errors are "
            f"{new.word_errors:,} in {new.frames:,} frames, and the start's "
            f"{old.word_errors:,} in {old.frames:,}."
        )

    def _gain_text(self, gain: Gain) -> str:
        old, new = self._pairs[gain.point]
        point = self.start.channel_model.point_text(gain.point)
        if gain.figure == "wer":
            return (
                f"has a clearly lower WER than the start at {point} "
                f"({wer_text(new)} against {wer_text(old)})"
            )
        return (
            f"takes fewer iterations than the start at {point} "
            f"({new.mean_iterations:.2f} against {old.mean_iterations:.2f})"
        )

    def why_not_improved(self) -> str:
        """Return a clause that says why the start is kept."""
        if self.floors:
            floor = f"its floor at crossover {self.floors.start.point:g}"
            if self.floors.start.wer_low and self.floors.candidate.wer_low:
                return f"{floor} is estimated to be worse"
            return f"{floor} could not be compared in the time"
        if self.worse_at:
            point = self.start.channel_model.point_text(self.worse_at[0])
            return f"its WER is clearly higher at {point}"

        old, _ = next(iter(self.confirmation.values()))
        if old.frames < _FEW_FRAMES:
            return "too few frames fit in the time, so give more --minutes or fewer max_iterations"
        if old.word_errors < _FEW_ERRORS and tuner_of(self.start).needs_errors:
            return "errors are too rare to tell, so give more --minutes or a noisier point"
        if self.candidate:
            return "the difference in WER is inside the intervals"
        return "the start won the search"

    def search_summary(self) -> str:
        """Return a few sentences on the search, with the seed that repeats the confirmation."""
        point = self.start.channel_model.point_text(self.search_point)
        sentences = [
            *tuner_of(self.start).remarks(self.loop_length, self.lengths),
            f"{self.trials} trials at {point}, {self.pruned} pruned.",
            f"Fresh noise: --seed {self.confirmation_seed}.",
        ]
        return " ".join(sentences)

    def to_json(self) -> dict[str, Any]:
        """Return everything as plain JSON values."""
        start = _side_json(self.start, {at: old for at, (old, _) in self.confirmation.items()})
        candidate = None
        if self.candidate:
            candidate = _side_json(
                self.candidate, {at: new for at, (_, new) in self._pairs.items()}
            )
        chosen = candidate if candidate and self.improved else start

        content = {
            "kind": "gdbf tuning",
            "format": FORMAT,
            "improved": self.improved,
            "improved_in": [gain._asdict() for gain in self._gains if self.improved],
            "settings": self.design.settings(),
            "wer": chosen["wer"],
            "start": start,
            "candidate": candidate,
            "confirmation_seed": self.confirmation_seed,
            "search_point": self.search_point,
            "loop_length": self.loop_length,
            "lengths": self.lengths,
            "trials": self.trials,
            "pruned": self.pruned,
        }
        if self.floors:
            content["floor"] = self.floors.to_json()
        return content

    @property
    def _gains(self) -> list[Gain]:
        return tuner_of(self.start).gains(self._pairs) if self._pairs else []

    @property
    def _pairs(self) -> dict[float, tuple[Tally, Tally]]:
        """The counts of both designs at each point. Without a candidate there are none."""
        return {point: (old, new) for point, (old, new) in self.confirmation.items() if new}


def _side_json(design: Design, counts: Mapping[float, Tally]) -> dict[str, Any]:
    points = [point_json(point, tally) for point, tally in counts.items()]
    return {
        "settings": design.settings(),
        "score_bits": score_bits(design),
        "wer": points[0]["wer"],
        "points": points,
    }
