"""What a read retry, which tries a design's modes in turn, knows of a frame."""

from gdbf_model.design import Design


def last_hearing(design: Design) -> Design:
    """Return the mode that has heard the most of a frame: the last soft one, or else the last."""
    modes = design.each_mode()
    soft_modes = [mode for mode in modes if mode.arithmetic.soft]
    return (soft_modes or modes)[-1]
