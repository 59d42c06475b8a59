"""Writing sets of bits in short."""

from collections.abc import Iterable


def ranges(numbers: Iterable[int]) -> str:
    """Write ascending numbers in short, such as `0-3, 7`."""
    runs: list[range] = []
    for number in numbers:
        if runs and number == runs[-1].stop:
            runs[-1] = range(runs[-1].start, number + 1)
        else:
            runs.append(range(number, number + 1))
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
