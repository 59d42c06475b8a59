"""The settings of each family's PLL, within the limits of its data sheet. All is in MHz."""

from collections.abc import Iterator
from itertools import product

from gdbf_hw.rtl.selftest.board import Pll


def ice40_plls(reference: float) -> Iterator[Pll]:
    """Lattice FPGA-TN-02052. The reference is below 17 MHz, and is not divided."""
    for feedback, shift in product(range(1, 129), range(1, 7)):
        vco = reference * feedback
        if 533 <= vco <= 1066 and 16 <= vco / 2**shift <= 275:
            dividers = {"p_DIVR": 0, "p_DIVF": feedback - 1, "p_DIVQ": shift, "p_FILTER_RANGE": 1}
            ports = {"i_PACKAGEPIN": "in", "o_PLLOUTGLOBAL": "out", "o_LOCK": "locked"}
            fixed = {"p_FEEDBACK_PATH": "SIMPLE", "i_RESETB": 1, "i_BYPASS": 0}
            yield Pll(vco / 2**shift, "SB_PLL40_PAD", dividers | ports | fixed, from_pad=True)


def ecp5_plls(reference: float) -> Iterator[Pll]:
    """Lattice FPGA-TN-02200, with the VCO near 600 and the loop filter of Project Trellis."""
    for divider, feedback in product(range(1, int(reference / 3.125) + 1), range(1, 81)):
        mhz = reference * feedback / divider
        output = min(round(600 / mhz), 128)
        if mhz <= 400 and 400 <= mhz * output <= 800:
            dividers = {"p_CLKI_DIV": divider, "p_CLKFB_DIV": feedback, "p_CLKOP_DIV": output}
            path = {"p_FEEDBK_PATH": "CLKOP", "p_CLKOP_ENABLE": "ENABLED"}
            ports = {"i_CLKI": "in", "o_CLKOP": "out", "i_CLKFB": "out", "o_LOCK": "locked"}
            tied = {"i_RST": 0, "i_STDBY": 0, "i_ENCLKOP": 0, "p_CLKOP_CPHASE": (output - 1) // 2}
            loop = {"a_ICP_CURRENT": "12", "a_LPF_RESISTOR": "8"}
            loop |= {"a_MFG_ENABLE_FILTEROPAMP": "1", "a_MFG_GMCREF_SEL": "2"}
            yield Pll(mhz, "EHXPLLL", dividers | path | ports | tied | loop)


def gowin_plls(reference: float) -> Iterator[Pll]:
    """Gowin UG286, for the GW1NR-9C."""
    outputs = (2, 4, 8, 16, 32, 48, 64, 80, 96, 112, 128)
    for divider, feedback, output in product(
        range(1, int(reference / 3) + 1), range(1, 65), outputs
    ):
        mhz = reference * feedback / divider
        if 3.125 < mhz < 600 and 500 < mhz * output < 1200:
            dividers = {
                "p_IDIV_SEL": divider - 1,
                "p_FBDIV_SEL": feedback - 1,
                "p_ODIV_SEL": output,
            }
            fixed = {"p_FCLKIN": f"{reference:g}", "p_DEVICE": "GW1NR-9C"}
            ports = {"i_CLKIN": "in", "o_CLKOUT": "out", "o_LOCK": "locked"}
            tied = dict.fromkeys(("i_RESET", "i_RESET_P", "i_CLKFB"), 0)
            yield Pll(mhz, "rPLL", dividers | fixed | ports | tied)
