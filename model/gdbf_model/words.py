"""Wording that messages share."""


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 bit" or "1,296 bits"."""
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}s"
