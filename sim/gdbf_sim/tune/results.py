"""What a tuning found, and whether that is better than its start."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from gdbf_model import Design
from gdbf_sim.campaign import Tally
from gdbf_sim.explore.estimates import point_json
from gdbf_sim.explore.words import wer_text
from gdbf_sim.tune.floors import FloorGuard
from gdbf_sim.tune.tuner import Condition, Counts, Win, clearly_lower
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
    """Both floors, if they were asked for and the candidate is no worse on the counts."""
    wrong_gains: Mapping[float, tuple[Tally, Tally | None]] = field(default_factory=dict)
    """Both counts at the first point with each wrong gain, if any were asked for."""
    period: int | None = None
    """The clocks from one frame to the next in every count, if frames came at a line rate."""

    @property
    def worse_at(self) -> list[float]:
        """The points at which the candidate's interval lies wholly above the start's."""
        return list(dict.fromkeys(condition.point for condition in self._losses))

    @property
    def improved(self) -> bool:
        """Whether the candidate is clearly better at the first point, and worse at none.

        It may instead have a clearly lower floor. A layered one may also be faster at the first
        point, or clearly better at another.
        """
        if not self._pairs or self.worse_at:
            return False
        if self.floors and not self.floors.passed:
            return False
        return bool(self._wins)

    @property
    def design(self) -> Design:
        if self.candidate and self.improved:
            return self.candidate
        return self.start

    def why_improved(self) -> str:
        """Return sentences that say in which figures the design found beat the start."""
        clauses = [self._win_text(win) for win in self._wins]
        text = f"On fresh noise, the design found {', and '.join(clauses)}."

        first = next(iter(self._pairs))
        if Win("wer", first) in self._wins:
            return text
        old, new = self._pairs[first]
        return (
            f"{text} The counts cannot tell which WER is lower at "
            f"{first.text(self.start)}: its word errors are "
            f"{new.word_errors:,} in {new.frames:,} frames, and the start's "
            f"{old.word_errors:,} in {old.frames:,}."
        )

    def _win_text(self, win: Win) -> str:
        point = win.condition.text(self.start)
        if win.figure == "floor":
            return f"has a clearly lower estimated floor than the start at {point}"
        old, new = self._pairs[win.condition]
        if win.figure == "wer":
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
        if self.floors and not self.floors.passed:
            floor = f"its floor at {self.start.channel_model.point_text(self.floors.start.point)}"
            if self.floors.start.wer_low and self.floors.candidate.wer_low:
                return f"{floor} is estimated to be worse"
            return f"{floor} could not be compared in the time"
        if self._losses:
            return f"its WER is clearly higher at {self._losses[0].text(self.start)}"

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
        start = _side_json(self.start, {at: old for at, (old, _) in self.counts.items()})
        candidate = None
        if self.candidate:
            new_counts = {at: new for at, (_, new) in self._pairs.items()}
            candidate = _side_json(self.candidate, new_counts)
        chosen = candidate if candidate and self.improved else start

        content = {
            "kind": "gdbf tuning",
            "format": FORMAT,
            "improved": self.improved,
            "improved_in": [win.to_json() for win in self._wins if self.improved],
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
        if self.period:
            content["period"] = self.period
        if self.floors:
            content["floor"] = self.floors.to_json()
        return content

    @property
    def counts(self) -> dict[Condition, tuple[Tally, Tally | None]]:
        """`confirmation` and `wrong_gains` together, by point and gain."""
        counts = {Condition(point): pair for point, pair in self.confirmation.items()}
        first_point = next(iter(self.confirmation))
        for gain, pair in self.wrong_gains.items():
            counts[Condition(first_point, gain)] = pair
        return counts

    @property
    def _wins(self) -> list[Win]:
        wins = tuner_of(self.start).wins(self._pairs) if self._pairs else []
        if self.floors and self.floors.is_lower:
            wins.append(Win("floor", Condition(self.floors.start.point)))
        return wins

    @property
    def _losses(self) -> list[Condition]:
        return [at for at, (old, new) in self._pairs.items() if clearly_lower(old, new)]

    @property
    def _pairs(self) -> Counts:
        """The counts of both designs under each condition. Without a candidate there are none."""
        return {at: (old, new) for at, (old, new) in self.counts.items() if new}


def _side_json(design: Design, counts: Mapping[Condition, Tally]) -> dict[str, Any]:
    points = []
    wrong_gains = []
    for (point, gain), tally in counts.items():
        if gain == 1:
            points.append(point_json(point, tally))
        else:
            wrong_gains.append({"gain": gain, **point_json(point, tally)})
    return {
        "settings": design.settings(),
        "score_bits": score_bits(design),
        "wer": points[0]["wer"],
        "points": points,
        "wrong_gains": wrong_gains,
    }
