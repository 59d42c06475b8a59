"""Integer arithmetic that sizes of frames, beats and words all need."""


def ceil_div(dividend: int, divisor: int) -> int:
    """Divide, and round up."""
    return -(-dividend // divisor)
