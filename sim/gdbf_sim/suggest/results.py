"""A suggested design, what was measured of it, and whether that meets the requirement."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

from gdbf_model import Design, save_design
from gdbf_sim.campaign import Tally, line_rate
from gdbf_sim.campaign.rounding import upper_text
from gdbf_sim.explore.estimates import point_json
from gdbf_sim.explore.words import value_text
from gdbf_sim.suggest.requirement import Requirement
from gdbf_sim.suggest.syntheses import Area

FORMAT = 1

_FEWEST_FRAMES = 100
"""Fewer frames do not confirm the mean clocks."""


class Choice(NamedTuple):
    """Some keys as they were chosen, and why."""

    subject: str
    settings: Mapping[str, Any]
    reason: str

    def __str__(self) -> str:
        keys = ", ".join(f"{key} = {value_text(value)}" for key, value in self.settings.items())
        return (
            f"{self.subject}: {keys}. {self.reason}" if keys else f"{self.subject}: {self.reason}"
        )


class Check(NamedTuple):
    """One limit of the requirement, and how the design stands to it."""

    limit: Literal["wer", "mbps", "luts"]
    outcome: Literal["met", "missed", "unconfirmed"]
    text: str


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """A design's count and its area."""

    requirement: Requirement
    design: Design
    tally: Tally
    """The count at the requirement's point, on noise that chose nothing."""
    working_point: float
    """The point that the design is made for. It is another only if most frames fail at that."""
    working_tally: Tally
    """The count there, from which the clocks follow."""
    seed: int
    """The seed of the counts."""
    period: int | None
    """The clocks from one frame to the next in the counts, if the source is continuous."""
    area: Area

    @cached_property
    def clocks(self) -> float:
        """The mean clocks that a frame needs, with loading and unloading."""
        return line_rate.load(self.design, 1, self.working_tally)

    @property
    def mbps(self) -> float:
        """The rate of information bits: the most for a source that waits, or else the source's."""
        return self.requirement.mbps_at(self.design, self.period or self.clocks)

    @property
    def checks(self) -> list[Check]:
        """The limits that were given. The WER is always among them."""
        checks = [self._check_wer(), self._check_rate(), self._check_area()]
        return [check for check in checks if check]

    @property
    def _elsewhere(self) -> str:
        """Words on where the clocks were counted, if that is not the requirement's point."""
        if self.working_point == self.requirement.point:
            return ""
        return f" at {self.design.channel_model.point_text(self.working_point)}"

    def misses(self, *limits: str) -> bool:
        """Return whether the design misses any of these limits."""
        return any(it.outcome == "missed" and it.limit in limits for it in self.checks)

    def _check_wer(self) -> Check:
        target = self.requirement.most_wer
        limit = f"the target of {target:g}"
        if self.requirement.target_wer is None:
            limit = f"{target:g}, the most that is of any use"
        _, high = self.tally.interval
        if high <= target:
            return Check("wer", "met", f"The WER is within {limit}.")
        if self.tally.wer > target:
            return Check("wer", "missed", f"The WER of {self.tally.wer:.2g} is over {limit}.")
        text = (
            f"The count shows only that the WER is under {upper_text(high)}, and not that it is "
            f"within {limit}. Count on with `gdbf simulate`, or estimate it with `gdbf floor`."
        )
        return Check("wer", "unconfirmed", text)

    def _check_rate(self) -> Check | None:
        wanted = self.requirement.mbps
        if wanted is None:
            return None
        figures = f"{rate_text(self.mbps)} against {wanted:,g}{self._elsewhere}"
        if self.mbps < wanted:
            return Check("mbps", "missed", f"The data rate is too low: {figures}.")
        if self.working_tally.frames < _FEWEST_FRAMES:
            text = f"The data rate rests on too few frames: {figures}."
            return Check("mbps", "unconfirmed", text)
        return Check("mbps", "met", f"The data rate is met: {figures}.")

    def _check_area(self) -> Check | None:
        budget = self.requirement.lut_budget
        if budget is None:
            return None
        figures = f"{self.area.luts:,} against {budget:,}"
        if self.area.synthesis is None:
            figures = f"an estimated {figures}"
        if self.area.luts > budget:
            return Check("luts", "missed", f"The core is over the LUT budget: {figures}.")
        if self.area.synthesis is None:
            text = f"The LUT budget is not confirmed: {figures}. `gdbf synth` measures it."
            return Check("luts", "unconfirmed", text)
        return Check("luts", "met", f"The core is within the LUT budget: {figures}.")


@dataclass(frozen=True, kw_only=True)
class Suggestion(Measurement):
    """What `suggest` found. If `met` is false, `design` is the nearest to the requirement."""

    choices: Sequence[Choice]
    changes: Mapping[str, tuple[Any, Any]]
    """The value that was given and the one that was chosen, for each key in which they differ."""
    remarks: Sequence[str]
    """Sentences on why a limit binds, and on what else the user must know."""
    suits_code: bool
    """Whether the code is of a kind that bit flipping decodes well."""
    tuned_at: float | None
    """The point for which the parameters were fitted, or None if they were not."""
    bp: Tally | None = None
    """Belief propagation's count at the point, if the WER is missed or the code does not suit."""

    @property
    def met(self) -> bool:
        """Whether measurements confirm every limit."""
        return all(check.outcome == "met" for check in self.checks)

    @property
    def binding(self) -> list[str]:
        """The limits that are missed, out of `wer`, `mbps` and `luts`."""
        return [check.limit for check in self.checks if check.outcome == "missed"]

    def figures(self) -> list[str]:
        """Return a line each for the measured WER, the clocks and the area."""
        return [self._wer_line(), self._clocks_line(), self._area_line()]

    def verdicts(self) -> list[str]:
        """Return a sentence on each limit that was given, and on a WER that is of no use."""
        checks = self.checks
        if self.requirement.target_wer is None and checks[0].outcome == "met":
            checks = checks[1:]
        return [check.text for check in checks]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the design with every key, under a comment with its choices and its figures."""
        lines = ["From gdbf suggest.", "", *map(str, self.choices), "", *self.figures()]
        lines += [*self.verdicts(), *self.remarks]
        save_design(self.design.replace(mode=""), path, every_key=True, comment="\n".join(lines))

    def to_json(self) -> dict[str, Any]:
        """Return everything as plain JSON values."""
        point = self.requirement.point
        synthesis = self.area.synthesis
        return {
            "kind": "gdbf suggestion",
            "format": FORMAT,
            "requirement": asdict(self.requirement),
            "met": self.met,
            "binding": self.binding,
            "checks": [check._asdict() for check in self.checks],
            "settings": self.design.settings(),
            "core": self.design.core.name,
            "choices": [choice._asdict() for choice in self.choices],
            "changes": {key: list(values) for key, values in self.changes.items()},
            "remarks": list(self.remarks),
            "suits_code": self.suits_code,
            "tuned_at": self.tuned_at,
            "working_point": point_json(self.working_point, self.working_tally),
            **point_json(point, self.tally),
            "undetected_errors": self.tally.undetected_errors,
            "seed": self.seed,
            "period": self.period,
            "fifo_beats": self.working_tally.fifo_beats,
            "cycles_per_frame": self.clocks,
            "clock_mhz": self.requirement.clock_of(self.design),
            "mbps": self.mbps,
            "coded_mbps": self._coded_mbps,
            "luts": self.area.luts,
            "luts_are_estimated": synthesis is None,
            "flip_flops": synthesis.flip_flops if synthesis else None,
            "block_rams": synthesis.block_rams if synthesis else None,
            "bp": point_json(point, self.bp) if self.bp else None,
        }

    @property
    def _coded_mbps(self) -> float:
        return self.mbps / self.design.framing.rate

    def _wer_line(self) -> str:
        point = self.design.channel_model.point_text(self.requirement.point)
        options = f"--seed {self.seed}"
        if self.period:
            options += f" --period {self.period}"
        return f"WER at {point}: {count_text(self.tally)}, counted with {options}."

    def _clocks_line(self) -> str:
        clock = f"{self.requirement.clock_of(self.design):g} MHz"
        if self.requirement.clock_mhz is None:
            clock = f"an assumed {clock}"
        pace = f"{self.clocks:,.1f} a frame{self._elsewhere}"
        if self.period:
            pace += f" in a period of {self.period:,}"
        return (
            f"Clocks: {pace}, which at {clock} is {rate_text(self.mbps)} of information and "
            f"{rate_text(self._coded_mbps)} coded."
        )

    def _area_line(self) -> str:
        target = self.requirement.target
        synthesis = self.area.synthesis
        if synthesis is None:
            cause = self.area.why_estimated
            return f"Area: about {self.area.luts:,} LUTs on {target}, only estimated ({cause})."
        cells = f" in {synthesis.logic_cells:,} logic cells" if synthesis.logic_cells else ""
        return (
            f"Area: {synthesis.luts:,} LUTs and {synthesis.flip_flops:,} flip-flops{cells}, and "
            f"{synthesis.block_rams:,} block RAMs, on {target} with the {synthesis.mapping} "
            "mapping."
        )


def rate_text(mbps: float) -> str:
    """Return a data rate with its unit, and with at least three digits."""
    return f"{mbps:,.0f} Mb/s" if mbps >= 100 else f"{mbps:.3g} Mb/s"


def count_text(tally: Tally) -> str:
    """Return a WER with its counts, or its upper bound where there were no errors."""
    if tally.word_errors:
        return f"{tally.wer:.1e} ({tally.word_errors:,} in {tally.frames:,} frames)"
    _, high = tally.interval
    return f"under {upper_text(high)} (no error in {tally.frames:,} frames)"
