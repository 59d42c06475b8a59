"""The settings of each family's PLL, within the limits of its data sheet.

A PLL divides its `reference` by an input divider. Its phase detector compares the result with the
feedback, which comes from a much faster oscillator, the VCO, through further dividers. The clock is
the VCO through an output divider. The data sheet limits the frequency at the phase detector, the
VCO and the output. All frequencies are in MHz.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from gdbf_hw.rtl.selftest.board import Pll


@dataclass(frozen=True)
class _Limits:
    least: float
    most: float

    def __contains__(self, mhz: float) -> bool:
        return self.least <= mhz <= self.most


_ICE40_VCO = _Limits(533, 1066)
_ICE40_OUTPUT = _Limits(16, 275)

# Project Trellis lets this phase detector run at 3.125 MHz, but LiteX keeps it at 10 or more.
_ECP5_DETECTOR = _Limits(10, 400)
_ECP5_VCO = _Limits(400, 800)
_ECP5_OUTPUT = _Limits(3.125, 400)
_ECP5_BEST_VCO = 600
_ECP5_DIVIDERS = range(1, 129)

_GOWIN_DETECTOR = _Limits(3, 400)
# Project Apicula lets this VCO run at 1,200 MHz, but LiteX keeps it at 900 or less.
_GOWIN_VCO = _Limits(400, 900)
_GOWIN_OUTPUT = _Limits(3.125, 450)
_GOWIN_OUTPUT_DIVIDERS = (2, 4, 8, 16, 32, 48, 64, 80, 96, 112, 128)


def ice40_plls(reference: float) -> Iterator[Pll]:
    """Yield the settings of Lattice FPGA-TN-02052, for a reference of 10 to 17 MHz.

    That suits the phase detector and the first range of the loop filter, so it is not divided.
    """
    feedback_dividers = range(1, 129)
    output_shifts = range(1, 7)
    for feedback, shift in product(feedback_dividers, output_shifts):
        vco = reference * feedback
        mhz = vco / 2**shift
        if vco not in _ICE40_VCO or mhz not in _ICE40_OUTPUT:
            continue
        settings = {
            "p_DIVR": 0,
            "p_DIVF": feedback - 1,
            "p_DIVQ": shift,
            "p_FILTER_RANGE": 1,
            "i_PACKAGEPIN": "in",
            "o_PLLOUTGLOBAL": "out",
            "o_LOCK": "locked",
            "p_FEEDBACK_PATH": "SIMPLE",
            "i_RESETB": 1,
            "i_BYPASS": 0,
        }
        yield Pll(mhz, "SB_PLL40_PAD", settings, from_pad=True)


def ecp5_plls(reference: float) -> Iterator[Pll]:
    """Yield the settings of Lattice FPGA-TN-02200. Of those for one clock, the best come first.

    An output that is fed back can only be a multiple of the phase detector's frequency, which would
    leave few clocks. So CLKOP serves as the feedback alone, and the clock comes from CLKOS.
    """
    for input_divider in _ECP5_DIVIDERS:
        detector = reference / input_divider
        if detector not in _ECP5_DETECTOR:
            continue
        for feedback_divider, output_divider in product(_ecp5_feedbacks(detector), _ECP5_DIVIDERS):
            mhz = detector * feedback_divider / output_divider
            if mhz in _ECP5_OUTPUT:
                yield _ecp5_pll(mhz, input_divider, feedback_divider, output_divider)


def _ecp5_feedbacks(detector: float) -> list[int]:
    """Return the feedback dividers that keep the VCO in its range, from the middle outwards."""
    dividers = [divider for divider in _ECP5_DIVIDERS if detector * divider in _ECP5_VCO]
    return sorted(dividers, key=lambda divider: abs(detector * divider - _ECP5_BEST_VCO))


def _ecp5_pll(mhz: float, input_divider: int, feedback_divider: int, output_divider: int) -> Pll:
    """Return the ECP5's PLL with these dividers, and the loop filter of Project Trellis."""
    settings = {
        "p_CLKI_DIV": input_divider,
        "p_CLKFB_DIV": 1,
        "p_FEEDBK_PATH": "CLKOP",
        "p_CLKOP_ENABLE": "ENABLED",
        "p_CLKOP_DIV": feedback_divider,
        "p_CLKOP_CPHASE": feedback_divider - 1,
        "p_CLKOS_ENABLE": "ENABLED",
        "p_CLKOS_DIV": output_divider,
        "p_CLKOS_CPHASE": output_divider - 1,
        "i_CLKI": "in",
        "o_CLKOP": "feedback",
        "i_CLKFB": "feedback",
        "o_CLKOS": "out",
        "o_LOCK": "locked",
        "i_RST": 0,
        "i_STDBY": 0,
        "i_ENCLKOP": 0,
        "a_ICP_CURRENT": "12",
        "a_LPF_RESISTOR": "8",
        "a_MFG_ENABLE_FILTEROPAMP": "1",
        "a_MFG_GMCREF_SEL": "2",
    }
    return Pll(mhz, "EHXPLLL", settings)


def gowin_plls(reference: float) -> Iterator[Pll]:
    """Yield the settings of Gowin UG286, for the GW1NR-9C."""
    input_dividers = [divider for divider in range(1, 65) if reference / divider in _GOWIN_DETECTOR]
    feedback_dividers = range(1, 65)
    choices = product(input_dividers, feedback_dividers, _GOWIN_OUTPUT_DIVIDERS)
    for divider, feedback, output_divider in choices:
        mhz = reference * feedback / divider
        vco = mhz * output_divider
        if vco not in _GOWIN_VCO or mhz not in _GOWIN_OUTPUT:
            continue
        settings = {
            "p_IDIV_SEL": divider - 1,
            "p_FBDIV_SEL": feedback - 1,
            "p_ODIV_SEL": output_divider,
            "p_FCLKIN": f"{reference:g}",
            "p_DEVICE": "GW1NR-9C",
            "i_CLKIN": "in",
            "o_CLKOUT": "out",
            "o_LOCK": "locked",
            "i_RESET": 0,
            "i_RESET_P": 0,
            "i_CLKFB": 0,
        }
        yield Pll(mhz, "rPLL", settings)
