"""Reading published points."""

import pytest

from gdbf_model import GdbfError
from gdbf_sim.campaign import load_published

RATES = {"wer": {3.5: 0.075, 4.0: 1.6e-4}, "ber": {3.5: 1.7e-3, 4.0: 3.5e-6}}
AFF3CT = """[metadata]
command=aff3ct -C LDPC -K 64 -N 128
title=A (128,64) code

[trace]
# * Channel ------------
#    ** Type = AWGN
#  Signal Noise Ratio ||  Bit Error Rate (BER) and Frame Error Rate (FER) ||  Global throughput
# -------|-------||------|-----|-----|----------|----------||---------|---------
#  Es/N0 | Eb/N0 ||  FRA |  BE |  FE |      BER |      FER || SIM_THR |    ET/RT
#   (dB) |  (dB) ||      |     |     |          |          ||  (Mb/s) | (hhmmss)
# -------|-------||------|-----|-----|----------|----------||---------|---------
    0.49 |  3.50 || 1333 | 145 | 100 | 1.70e-03 | 7.50e-02 ||    8.40 | 00h00'00
    0.99 |  4.00 || 6e+5 | 140 | 100 | 3.50e-06 | 1.60e-04 || 00h00'07  x
# End of the simulation.
"""


def read(tmp_path, text):
    path = tmp_path / "curve.csv"
    path.write_text(text)
    return load_published(path)


@pytest.mark.parametrize(
    "text",
    [
        AFF3CT,
        AFF3CT.replace("||", "|"),
        "Eb/N0 (dB),FER,BER\n3.5,0.075,1.7e-3\n4,1.6e-4,3.5e-6\n4.5,0,\n",
        "Fig. 3: FER against Eb/N0\n\nber;EbNo;WER\n1,7E-03;3,5;0,075\n3,5E-06;4;1,6E-04\n;;",
        '"ebn0_db", "bler", "ber", "note"\n"3,5", .075, .0017, "a, b"\n4, 1.6e-4, 3.5e-6\n',
        "% EbN0 FER BER\n4.0  1.6e-4 3.5e-6\n# read off the plot\n3.5 0.075 0.0017\n",
    ],
)
def test_each_form_gives_the_same_curve(tmp_path, text):
    curve = read(tmp_path, text)
    assert (curve.rates, curve.in_decibels) == (RATES, True)


def test_the_label_and_the_unit_come_from_the_file(tmp_path):
    assert read(tmp_path, AFF3CT).label == "A (128,64) code"
    assert read(tmp_path, AFF3CT.replace("title=", "Curve name:\n")).label == "A (128,64) code"
    curve = read(tmp_path, "RBER\tFER\n0.01\t0.5\n")
    assert (curve.label, curve.in_decibels) == ("curve", False)
    assert read(tmp_path, "point,wer\n0.01,0.5\n").in_decibels is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("SNR,FER\n3,0.1\n", "no line names the columns"),
        ("EbN0,FER,WER\n3,0.1,0.2\n", "line 1: columns 2 and 3 name the same thing"),
        ("EbN0,FER\n3,5,0,1\n", "line 2: has more cells"),
        ("EbN0 FER BER\n3 0.1\n", "line 2: has fewer cells"),
        ("EbN0,FER\n3,0.1\n3.0,0.2\n", "line 3: the point 3 is also on line 2"),
        ("EbN0,FER\n3,12\n", "line 2: a WER of 12 is no rate"),
        ("EbN0,FER\n#REF!,0.1\n", "line 2: '#REF!' is not a number"),
        ("EbN0,FER\n3,0\n", "has no error rate above 0"),
        (AFF3CT[: AFF3CT.index("e-04")], "line 14: has fewer cells"),
        (AFF3CT.replace("AWGN", "BEC"), "is of the erasure channel"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(GdbfError, match=f"curve.csv: {message}"):
        read(tmp_path, text)
