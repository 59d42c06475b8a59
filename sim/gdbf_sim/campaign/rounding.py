"""Intervals and bounds as text, rounded outwards so that none looks tighter than it is."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal, localcontext


def lower_text(bound: float, form: str = ".1e") -> str:
    """Return a lower bound in the format `form`, rounded down."""
    return _rounded(bound, form, ROUND_FLOOR)


def upper_text(bound: float, form: str = ".1e") -> str:
    """Return an upper bound in the format `form`, rounded up."""
    return _rounded(bound, form, ROUND_CEILING)


def interval_text(low: float | None, high: float | None, form: str = ".1e") -> str:
    """Return `low..high`, with ? for an end that is not known."""
    if low is None:
        first = "?"
    elif low == 0:
        first = "0"
    else:
        first = lower_text(low, form)
    last = "?" if high is None else upper_text(high, form)
    return f"{first}..{last}"


def _rounded(value: float, form: str, rounding: str) -> str:
    with localcontext(rounding=rounding):
        rounded = format(Decimal(repr(float(value))), form)
    return format(float(rounded), form)  # A Decimal writes its exponent in another way.
