"""What the user must know beside the figures: of the code, of a limit that binds, of the part."""

import numpy as np

from gdbf_hw.synthesis.targets import find_target
from gdbf_model import Code
from gdbf_model.codes.structure import interleaving_advice
from gdbf_model.words import counted
from gdbf_sim.campaign import Tally
from gdbf_sim.suggest.planning import Plan
from gdbf_sim.suggest.requirement import usual_mhz
from gdbf_sim.suggest.results import Measurement, count_text, rate_text

_LEAST_WEIGHT = 3
_MOST_LIGHT_SHARE = 0.05
_BOLD_CLOCK = 1.35
"""A clock of this many times the usual one for a kind of core draws a remark."""


def unsuitable(code: Code) -> str | None:
    """Return a sentence on why the code does not suit bit flipping, if it does not."""
    causes = []
    if code.punctured:
        bits = counted(len(code.punctured), "punctured bit")
        causes.append(f"it has {bits}, which the decoder must guess")
    light = np.count_nonzero(code.column_weights < _LEAST_WEIGHT) / code.n
    if light > _MOST_LIGHT_SHARE:
        causes.append(f"{light:.0%} of its bits have fewer than three checks, which often tie")
    if not causes:
        return None
    return (
        f"this code does not suit bit flipping: {'; '.join(causes)}. "
        "Expect min-sum to do better, and far better at a low code rate"
    )


def on_errors(measured: Measurement, plan: Plan, bp: Tally | None, *, works: bool) -> list[str]:
    """Return what keeps the WER up, and where the design decodes, if it `works` anywhere."""
    channel = measured.design.channel_model
    remarks = []
    caution = unsuitable(measured.design.code)
    if caution:
        remarks.append(f"{caution[0].upper()}{caution[1:]}.")
    if bp:
        _, high = bp.interval
        remark = f"Belief propagation has a WER of {count_text(bp)} at this point."
        if measured.misses("wer") and bp.wer > measured.requirement.most_wer:
            remark += " It misses too, so the channel binds: it is too noisy for this code."
        elif measured.misses("wer") and high < measured.tally.interval[0]:
            remark += " It does better, so here the decoder binds."
        remarks.append(remark)

    if measured.working_point != measured.requirement.point:
        point = channel.point_text(measured.working_point)
        wer = count_text(measured.working_tally)
        remarks.append(f"The design is made for {point} instead, where its WER is {wer}.")
    if not works:
        remarks.append("No quieter point at which this decoder works was found in the time.")
    elif measured.misses("wer") and plan.costs_errors:
        remarks.append("A lower data rate or a larger budget would allow fewer errors.")

    tally = measured.tally
    if measured.misses("wer") and tally.line and 2 * tally.line.cut_frames > tally.word_errors:
        remarks.append("Most errors are frames that gave way, which a lower data rate would spare.")
    elif measured.misses("wer") and 2 * tally.undetected_errors > tally.word_errors:
        remarks.append("Most errors are other codewords, which the status does not flag.")
    return remarks


def on_rate(measured: Measurement, for_rate: Plan | None) -> list[str]:
    """Return which limit binds the data rate. `for_rate` is the smallest plan that has it."""
    requirement = measured.requirement
    if not measured.misses("mbps", "luts"):
        return []
    if requirement.mbps is None:
        return ["The budget binds: no core for this code is much smaller."]
    wanted = rate_text(requirement.mbps)
    if for_rate is None:
        return [
            f"The clock binds: no core that these keys allow has {wanted} at this point. "
            "It needs a faster clock, a quieter channel or several cores."
        ]
    if for_rate.luts > (requirement.lut_budget or np.inf):
        return [f"The budget binds: {wanted} would take about {_rough(for_rate.luts)} LUTs."]
    return ["A core that meets both the rate and the budget may exist, so give more --minutes."]


def on_part(measured: Measurement) -> list[str]:
    """Return what the limits leave unchecked: the clock rate, the block RAM and a FIFO."""
    requirement = measured.requirement
    design = measured.design
    remarks = []
    usual = usual_mhz(design)
    if requirement.clock_of(design) > _BOLD_CLOCK * usual:
        remarks.append(
            f"A {design.core.name} core usually reaches about {usual:g} MHz on an ECP5. "
            "Check your clock by routing the core."
        )
    if requirement.clock_mhz is None and requirement.target != "ecp5":
        remarks.append("The assumed clock is that of an ECP5, so give --clock-mhz for your part.")

    synthesis = measured.area.synthesis
    family = find_target(requirement.target)
    if synthesis and family.devices:
        most = family.devices[family.largest_device].block_rams
        if synthesis.block_rams > most:
            remarks.append(
                f"The core's {synthesis.block_rams:,} block RAMs are more than the {most} of the "
                f"{family.largest_device}, which is the family's largest device."
            )
    if measured.working_tally.fifo_beats:
        remarks.append(f"The source needs a FIFO of {measured.working_tally.fifo_beats:,} beats.")

    reordering = interleaving_advice(design.code)
    if reordering:
        remarks.append(f"A smaller core is possible: {reordering}.")
    return remarks


def _rough(luts: float) -> str:
    return f"{int(float(f'{luts:.2g}')):,}"
