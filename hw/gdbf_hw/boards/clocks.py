"""The settings of each family's PLL, within the limits of its data sheet.

A PLL may divide its `reference` by an input divider, and multiplies it by its feedback divider.
The result comes from a much faster oscillator, the VCO, through an output divider. The data sheet
limits the reference after its divider, the VCO and the output. All frequencies are in MHz.
"""

from collections.abc import Iterator
from itertools import product

from gdbf_hw.rtl.selftest.board import Pll

_ECP5_LEAST_REFERENCE = 3.125
_ECP5_BEST_VCO = 600
_GOWIN_LEAST_REFERENCE = 3
_GOWIN_OUTPUT_DIVIDERS = (2, 4, 8, 16, 32, 48, 64, 80, 96, 112, 128)


def ice40_plls(reference: float) -> Iterator[Pll]:
    """Yield the settings of Lattice FPGA-TN-02052, for an undivided reference below 17 MHz."""
    feedback_dividers = range(1, 129)
    output_shifts = range(1, 7)
    for feedback, shift in product(feedback_dividers, output_shifts):
        vco = reference * feedback
        mhz = vco / 2**shift
        if not (533 <= vco <= 1066 and 16 <= mhz <= 275):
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
    """Yield the settings of Lattice FPGA-TN-02200, with the loop filter of Project Trellis."""
    input_dividers = range(1, int(reference / _ECP5_LEAST_REFERENCE) + 1)
    feedback_dividers = range(1, 81)
    for divider, feedback in product(input_dividers, feedback_dividers):
        mhz = reference * feedback / divider
        output_divider = min(round(_ECP5_BEST_VCO / mhz), 128)
        vco = mhz * output_divider
        if not (400 <= vco <= 800 and mhz <= 400):
            continue
        settings = {
            "p_CLKI_DIV": divider,
            "p_CLKFB_DIV": feedback,
            "p_CLKOP_DIV": output_divider,
            "p_FEEDBK_PATH": "CLKOP",
            "p_CLKOP_ENABLE": "ENABLED",
            "i_CLKI": "in",
            "o_CLKOP": "out",
            "i_CLKFB": "out",
            "o_LOCK": "locked",
            "i_RST": 0,
            "i_STDBY": 0,
            "i_ENCLKOP": 0,
            "p_CLKOP_CPHASE": (output_divider - 1) // 2,
            "a_ICP_CURRENT": "12",
            "a_LPF_RESISTOR": "8",
            "a_MFG_ENABLE_FILTEROPAMP": "1",
            "a_MFG_GMCREF_SEL": "2",
        }
        yield Pll(mhz, "EHXPLLL", settings)


def gowin_plls(reference: float) -> Iterator[Pll]:
    """Yield the settings of Gowin UG286, for the GW1NR-9C."""
    input_dividers = range(1, int(reference / _GOWIN_LEAST_REFERENCE) + 1)
    feedback_dividers = range(1, 65)
    choices = product(input_dividers, feedback_dividers, _GOWIN_OUTPUT_DIVIDERS)
    for divider, feedback, output_divider in choices:
        mhz = reference * feedback / divider
        vco = mhz * output_divider
        if not (500 < vco < 1200 and 3.125 < mhz < 600):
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
