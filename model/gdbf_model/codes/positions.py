"""Writing sets of bits in short."""

from collections.abc import Iterable


def ranges(numbers: Iterable[int]) -> str:
    """Ascending numbers in short, such as `0-3, 7`."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(f"{low}-{high}" if low < high else f"{low}" for low, high in runs)
