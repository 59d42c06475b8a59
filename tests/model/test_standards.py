"""The CCSDS codes against their published generators.

The rows are table C-1 of CCSDS 131.0-B-5 and the tables of CCSDS 231.0-B-4 and 231.1-O-1, read from
public transcriptions of those standards. Each is the first row of a block row of the parity part.
"""

import numpy as np
import pytest

from gdbf_model import analyse, decode, decode_float, encode, load_design
from gdbf_model.codes.catalogue import BUILTIN_CODES
from gdbf_model.codes.encoding import information_bits
from gdbf_model.codes.randomisers import RANDOMISERS

TELECOMMAND = {
    "tc128": "0E69166BEF4C0BC2 7766137EBB248418 C480FEB9CD53A713 4EAA22FA465EEA11",
    "tc256": """73F5E8390220CE5136ED68E9F39EB162 BAC812C0BCD243794786D9285A09095C
                7DF83F76A5FF4C388E6C0D4E025EB712 BAA37B3260CB31C5D0F66A31FAF511BC""",
    "tc512": """1D21794A22761FAE59945014257E130D74D60540037940142DADEB9CA25EF12E
                60E0B6623C5CE5124D2C81ECC7F469AB20678DBFB7523ECE2B54B906A9DBE98C
                F6739BCF54273E77167BDA120C6C47744C071EFF5E32A7593138670C095C39B5
                28706BD0453002582DAB85F05B9201D08DFDEE2D9D84CA88B371FAE63A4EB07E""",
}
# The last eight of the 128 hexadecimal digits of each of C2's circulants, b(1,1) to b(14,2).
# A row could be wrong only by a codeword of the parity columns, which inverts a whole circulant.
C2_ENDS = """
    1E43759C 52585D28 CDDEAB1E AAF00710 90F5929A D2AF9218 6D2B234E E73D5CD8 343736C2 4644392E
    2BF76DB4 65CD7B6E E8F1B148 96D8887C FD093B1C C8955400 AB3F4034 EEB0C95E 152F6EB2 F215E184
    E4A07FC2 50B942F0 03431DB8 3AE22BE4 DC17F972 69572692 69DFB7B6 8025573E"""
C2_FIRST = """
    55BF56CC55283DFEEFEA8C8CFF04E1EBD9067710988E25048D67525426939E20
    68D2DC6FCD2F822BEB6BD96C8A76F4932AAE9BC53AD20A2A9C86BB461E43759C
    6855AE08698A50AA3051768793DC238544AF3FE987391021AAF6383A6503409C
    3CE971A80B3ECE12363EE809A01D91204F1811123EAB867D3E40E8C652585D28"""


def hexadecimal(bits):
    return f"{int(''.join(map(str, bits)), 2):0{-(-len(bits) // 4)}X}"


def by_circulants(first_rows, information, z):
    """The parity bits, as the standards define them: each row is the one above, moved right."""
    blocks = first_rows.reshape(len(first_rows), -1, z)
    rows = [np.roll(blocks[bit // z], bit % z, axis=1) for bit in np.flatnonzero(information)]
    return np.bitwise_xor.reduce(rows).ravel()


def first_rows(code, z):
    k = len(information_bits(code, "circulant"))
    return encode(code, np.equal.outer(range(0, k, z), range(k)), "circulant")[:, k:]


@pytest.mark.parametrize("name", TELECOMMAND)
@pytest.mark.parametrize("encoding", ["earliest", "circulant"])
def test_the_telecommand_generators(name, encoding):
    code = BUILTIN_CODES[name]()
    rows = first_rows(code, code.n // 8)
    assert list(map(hexadecimal, rows)) == TELECOMMAND[name].split()
    information = np.random.default_rng(1).integers(0, 2, code.n // 2)
    expected = [*information, *by_circulants(rows, information, code.n // 8)]
    assert encode(code, information, encoding).tolist() == expected


def test_the_c2_generator():
    code = BUILTIN_CODES["c2"]()
    assert information_bits(code, "circulant").tolist() == list(range(7154))
    table = list(map(hexadecimal, first_rows(code, 511).reshape(28, 511)))
    assert table[0] + table[1] == "".join(C2_FIRST.split())
    assert [row[-8:] for row in table] == C2_ENDS.split()


@pytest.mark.parametrize("preset", ["c2-8160-bsc", "c2-8160-awgn"])
def test_the_8160_frame(preset):
    framing = load_design(preset).framing
    assert (framing.k, framing.length) == (7136, 8160)
    rows = first_rows(framing.code, 511)
    for information in np.random.default_rng(1).integers(0, 2, (4, 7136)):
        parity = by_circulants(rows, [0] * 18 + [*information], 511)
        assert framing.encode(information).tolist() == [*information, *parity, 0, 0]


@pytest.mark.parametrize(
    ("randomiser", "start", "period"),
    [
        ("ccsds-tm", "FF480EC09A", 255),
        ("ccsds-tm-long", "1C71B91BA9", 131_071),
        ("ccsds-tc", "FF399E5A68", 255),
    ],
)
def test_the_randomisers_begin_as_the_standards_print_them(randomiser, start, period):
    framing = load_design("c2-8160-bsc", randomiser=randomiser).framing
    assert hexadecimal(framing.encode(np.zeros(7136))[:40]) == start
    bits = RANDOMISERS[randomiser].bits(period + 40)
    assert hexadecimal(bits[period:]) == start
    assert sum(bits[:period]) == (period + 1) // 2  # As in any sequence of maximal length.


@pytest.mark.parametrize("preset", ["ccsds-c2", "ccsds-tc128", "ccsds-tc512"])
def test_a_randomised_frame_decodes_as_the_plain_one_does(preset):
    design, rng = load_design(preset), np.random.default_rng(2)
    plain, information = design.replace(randomiser="none"), rng.integers(0, 2, design.framing.k)
    y = 1 - 2.0 * plain.framing.encode(information) + rng.normal(0, 0.42, design.framing.length)
    inverted = design.framing.encode(information) != plain.framing.encode(information)
    ours, theirs = decode(design, np.where(inverted, -y, y)), decode(plain, y)
    assert ours.iterations == theirs.iterations > 0
    assert ours.bits.tolist() == information.tolist()
    assert decode_float(design, np.where(inverted, -y, y), rng).converged
    assert analyse(design).corrects_single_errors
