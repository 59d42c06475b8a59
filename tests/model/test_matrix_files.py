"""Reading matrices: the documented examples, published files, dialects and damage."""

import gzip
import hashlib
import io
import json
import pickle
import random
import re
import struct
import tracemalloc
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from gdbf_model import Code, GdbfError, read_code, write_code
from gdbf_sim.cosim.random_designs import random_design

H = np.array([[1, 0, 0, 1, 0, 1], [0, 1, 1, 0, 1, 0], [0, 0, 1, 0, 1, 0], [0, 0, 0, 1, 0, 1]])
CODE = Code.from_matrix(H)
PAGE = (Path(__file__).parents[2] / "docs/reference/matrices.md").read_text(encoding="utf-8")
DENSE, ALIST, QC, CSR, SOURCE = re.findall(r"^```\w+\n((?s:.*?))^```", PAGE, re.MULTILINE)
REDUCED = "6 4\n2 3\n1\n2\n2 3\n1 4\n2 3\n1 4\n"
BARE = "0 1 1\n- 0 0\n"
PAIRS = "".join(f"{row + 1} {column + 1}\n" for row, column in np.argwhere(H))
MARKET = f"%%MatrixMarket matrix coordinate pattern general\n4 6 10\n{PAIRS}"
OCTAVE = "# name: H\n# type: matrix\n# rows: 4\n# columns: 6\n" + "".join(
    f" {' '.join(map(str, row))}\n" for row in H
)
EXAMPLES = [(text, None) for text in (DENSE, ALIST, REDUCED, QC, MARKET, OCTAVE)] + [(BARE, 2)]
ROWS_FIRST = "4 6\n3 2\n3 3 2 2\n1 1 2 2 2 2\n1 4 6\n2 3 5\n3 5\n4 6\n1\n2\n2 3\n1 4\n2 3\n1 4\n"
PCHK = np.array([0x5080, 4, 6, -1, 1, 4, 6, -2, 2, 3, 5, -3, 3, 5, -4, 4, 6, 0], "<i4").tobytes()
TRIPLETS = "".join(f"{row + 1} {column + 1} 1\n" for row, column in np.argwhere(H))
OCTAVE_SPARSE = f"# name: A\n# type: sparse matrix\n# nnz: 10\n# rows: 4\n# columns: 6\n{TRIPLETS}"
MARKET_REAL = f"%%MatrixMarket matrix coordinate real general\n4 6 10\n{TRIPLETS}"

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def run(content, lift=None):
        path = tmp_path / "matrix"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_code(path, lift=lift)

    return run


def saved(save, *arguments, **keywords):
    file = io.BytesIO()
    save(file, *arguments, **keywords)
    return file.getvalue()


def edited(text, number, line):
    lines = text.split("\n")
    lines[number - 1] = line
    return "\n".join(lines)


def short(value):
    return re.sub(r"\W+", "_", str(value))[:24]


SAVINGS = {
    "clean": lambda text: text,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last newline": str.rstrip,
    "tabs": lambda text: re.sub("[ ,]", "\t", text),
    "commas": lambda text: text.replace(" ", ","),
    "semicolons": lambda text: re.sub("[ ,]", ";", text),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n \n"),
    "title": lambda text: f"Prüfmatrix (6, 2), rate 1/3\n{text}".encode("cp1252"),
    "numbered title": lambda text: f"802.11n LDPC 648 324\n=====\n{text}",
    "no-break spaces": lambda text: text.replace(" ", "\N{NO-BREAK SPACE}"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_documented_text_examples_however_saved(read, saving):
    for text, lift in [*EXAMPLES, (OCTAVE_SPARSE, None)]:
        assert read(SAVINGS[saving](text), lift) == CODE, text


def test_source_text_and_lists(read):
    edges = "".join(f"{row} {column}\n" for row, column in np.argwhere(H))
    header = "bits: 6\nchecks: 4\nones: 10\npunctured [2]: 4 5\n"
    columns = "4 6 10\n1 2 3 5 7 9 11\n1 2 2 3 1 4 2 3 1 4\n"
    assert [read(text) for text in (SOURCE, CSR, header + edges, columns)] == [CODE] * 4


def test_binary_files(tmp_path):
    np.save(tmp_path / "code.npy", H)
    scipy.sparse.save_npz(tmp_path / "code.npz", scipy.sparse.csc_array(H))
    scipy.io.savemat(tmp_path / "code.mat", {"H": H, "rate": 1 / 3})
    (tmp_path / "code.pchk").write_bytes(PCHK)
    assert [read_code(path) for path in tmp_path.iterdir()] == [CODE] * 4


def test_published_files(shared):
    warnings.filterwarnings("ignore", ".*transposed alist")
    manifest = json.loads((shared / "matrices" / "manifest.json").read_text())
    for entry in manifest:
        path = shared / "matrices" / entry["file"]
        if entry.get("expect") == "refuse":
            with pytest.raises(GdbfError, match=r":\d+: (truncated|.*only binary)"):
                read_code(path)
            continue
        code = read_code(path, lift=entry.get("lift"))
        lines = "".join(" ".join(map(str, check)) + "\n" for check in code.checks)
        assert hashlib.sha256(lines.encode()).hexdigest() == entry["sha256_edges"], path
        assert (code.n, code.m, code.rank) == (entry["n"], entry["m"], entry["rank"]), path


@pytest.mark.parametrize(
    "content",
    [
        ALIST.replace(" 0", ""),
        ALIST.replace("\n", " # note\n"),
        edited(ALIST, 1, "6 4 2"),
        edited(ALIST, 3, "1 1 2\n2 2 2"),
        "6 4 2\n2 3\n1 1 2 2 2 2\n3 3 2 2\n"
        + re.sub(r"(\d)", r"\1 1", ALIST.replace(" 0", "").split("\n", 4)[4]),
        REDUCED + "1 4 6\n2 3 5\n3 5\n4 6\n",
        DENSE.replace(",", ""),
        "4 6\n" + DENSE,
        "a,b,c,d,e,f\n" + DENSE,
        DENSE.replace("\n", ",,\n"),
        re.sub(r"(\d)", r"\1,0", DENSE.replace(",", ";")),
        re.sub(r"(\d)", r'"\1"', DENSE),
        json.dumps(H.tolist()),
        str(H),
        "H = [" + DENSE.strip().replace("\n", "; ") + "];",
        "H = [\n" + DENSE.replace(",", " ").replace("\n", ";\n") + "];",
        saved(np.savetxt, H),
        QC.replace("-1", "-7"),
        QC.replace("-1", "\N{MINUS SIGN}1"),
        MARKET_REAL.replace("6 10", "6 11") + "% a stored zero\n4 1 0.0",
        saved(scipy.io.mmwrite, H),
        saved(scipy.io.mmwrite, sparse.coo_array(H.astype(complex))),
        "# name: n\n# type: scalar\n6\n\n" + OCTAVE_SPARSE + "# name: s\n# type: string\nabc\n",
        "# name: H\n# type: int8 matrix\n# ndims: 2\n 4 6\n" + "\n".join(map(str, H.T.flat)),
        saved(np.save, np.asfortranarray(H, ">f4")),
        saved(np.savez_compressed, H=H, G=1 - H, note=np.array([{}])),
        *(
            saved(sparse.save_npz, sparse.coo_array(H).asformat(layout))
            for layout in ("coo", "csr", "csc", "bsr", "dia")
        ),
        saved(scipy.io.savemat, {"H": sparse.csc_array(H.astype(bool))}, do_compression=True),
        saved(scipy.io.savemat, {"H": H, "G": 1 - H, "s": "x", "c": np.array([1, "a"], object)}),
        saved(scipy.io.savemat, {"code": {"n": 6, "name": "tiny", "empty": [], "pcm": H}}),
        saved(scipy.io.savemat, {"A": H.astype(float)}, format="4"),
        saved(scipy.io.savemat, {"A": sparse.csc_array(H.astype(float))}, format="4"),
    ],
    ids=short,
)
def test_dialects(read, content):
    assert read(content) == CODE


@pytest.mark.parametrize(
    ("content", "lift", "assumption"),
    [
        (ROWS_FIRST, None, "transposed alist"),
        (
            "6 4\n2 3\n1 1 2 2 2 2\n3 3 2 2\n"
            + re.sub(r"\d", lambda x: str(int(x[0]) - 1), ALIST.split("\n", 4)[4]),
            None,
            "count from 0",
        ),
        ("2\n" + BARE, None, "Z = 2"),
        (QC + "minimum distance = 2\n", None, "after line 5 are a remark"),
        (
            ",0,1,2,3,4,5\n" + "".join(f"{i},{x}\n" for i, x in enumerate(DENSE.split())),
            None,
            "labels",
        ),
        (saved(scipy.io.savemat, {"A": H, "ber": H / 3}), None, "variable 'A'"),
        (saved(scipy.io.savemat, {"Hs": H, "G": 1 - H}), None, "variable 'Hs'"),
        (saved(np.savez, B=[[0, 1, 1], [-1, 0, 0]], mask=H * 0.5), 2, "variable 'B'"),
    ],
    ids=short,
)
def test_what_is_assumed_is_said(read, content, lift, assumption):
    with pytest.warns(UserWarning, match=assumption):
        assert read(content, lift) == CODE


@pytest.mark.parametrize("block", ["1&3", "1+3", "1 + 3", "1/3", "(1, 3)", '"1,3"', "1,3"])
def test_several_shifts_in_a_block(read, block):
    shifted = [np.roll(np.eye(5), shift, axis=1) for shift in range(5)]
    expected = Code.from_matrix(np.hstack([shifted[1] + shifted[3], 0 * shifted[0], shifted[4]]))
    assert read(f"{block} -1 4\n", 5) == read(f"3 1 5\n{block} - 4\n") == expected


def test_a_tall_table_is_read_as_it_stands(read):
    with pytest.warns(UserWarning, match="6 checks on 4 bits"):
        assert read(str(H.T)) == Code.from_matrix(H.T)


def test_puncture_rows(read):
    base = "0 2 -1 1\n2 -1 0 0\n"
    assert read(f"4 2 3\n{base}1 0 1 1\n").punctured == (3, 4, 5)
    with pytest.warns(UserWarning, match="line 4 is a puncture row"):
        assert read(f"{base}\n1 0 1 1\n", 3).punctured == (3, 4, 5)
    with pytest.warns(UserWarning, match="line 3 holds shifts"):
        assert read(f"{base}1 0 1 1\n", 3).m == 9
    with pytest.warns(UserWarning, match="rows cols Z"):
        assert read(f"2 4 3\n{base}") == read(base, 3)


def npz_with(**changes):
    arrays = dict(np.load(io.BytesIO(saved(sparse.save_npz, sparse.csr_array(H)))))
    return saved(np.savez, **{**arrays, **changes})


@pytest.mark.parametrize(
    ("content", "lift", "message"),
    [
        ("", None, "holds no matrix"),
        ("0 0 0\n0 0 0\n", None, "all zeros"),
        (edited(ALIST, 5, "3 0"), None, r":5: the halves disagree: column 1 .* 3.*line 13"),
        (edited(ALIST, 7, "2 5"), None, ":7: the row index 5 is out of range"),
        (edited(ALIST, 7, "2 2"), None, ":7: column 3 lists row 2 twice"),
        (edited(ALIST, 7, "2 0"), None, ":7: column 3 lists 1 entries, but its degree is 2"),
        (edited(ALIST, 7, "2 x"), None, ":7: 'x' is not a whole number"),
        (edited(ALIST, 3, "1 1 2 2 2"), None, ":3: has 5 column degrees; expected 6"),
        (edited(ALIST, 4, "3 3 2 3"), None, ":3: the halves disagree"),
        (edited(ALIST, 14, ""), None, ":13: truncated: the lists from row 4 on"),
        (ALIST + "1 2\n", None, ":15: numbers follow"),
        (edited(ALIST, 1, "6 4 64"), None, r":1: a code over GF\(64\)"),
        (edited(REDUCED, 8, ""), None, ":7: truncated"),
        (edited(REDUCED, 3, "2"), None, ":2: the largest row degree is given as 3"),
        (ALIST, 2, "lift applies only to a base matrix"),
        (DENSE, 4, "lift applies only to a base matrix"),
        (QC, 3, ":1: the file has Z = 2, but lift is 3"),
        (QC, 0, "lift = 0 must be"),
        (BARE, None, ":2: .*`lift`"),
        ("0 5 1 1\n- 0 0 1\n", 4, ":1: the shift 5 is out of range"),
        ("0 1&1 1 1\n", 4, ":1: .* twice"),
        ("3,,2\n,1,2\n", 4, ":1: a cell is blank"),
        ("4 2 3\n0 2 -1 1\n", None, ":2: truncated"),
        ("4 3 3\n0 2 -1 1\n2 -1 0 0\n\n1 1 1 0\n", None, ":5: this looks like the puncture row"),
        ("4 1 3\n0 2 -1 1\n2 -1 0 0\n", None, ":3: the header gives 1 block rows"),
        (edited(DENSE, 3, "0,0,1,0,1"), None, ":3: this row has 5 entries; expected 6"),
        (edited(DENSE, 1, "l,0,0,1,0,1"), None, ":1: entry 1 is 'l'"),
        (edited(DENSE, 4, "0,0,2,1,0,1"), None, ":4: entry 3 is '2'.*non-binary"),
        ("abc 1 0\n1 1 0\n", None, ":1: entry 1 is 'abc'"),
        (edited(MARKET, 5, "\n1 7"), None, ":6: .*out of range"),
        (edited(MARKET, 5, "0 1"), None, ":5: .*out of range"),
        (edited(MARKET, 5, "1 4"), None, ":5: this entry is given twice"),
        (edited(MARKET, 12, ""), None, ":11: truncated"),
        (edited(MARKET, 5, "1 6 3"), None, ":5: '1 6 3' is not an entry"),
        (edited(MARKET_REAL.replace("real", "integer"), 5, "1 6 1.5"), None, ":5: .*only binary"),
        (edited(OCTAVE, 8, ""), None, ":7: .*truncated"),
        (edited(OCTAVE, 7, "0 0 3 0 1 0"), None, ":7: .*only binary"),
        (edited(OCTAVE_SPARSE, 7, "5 1 1"), None, ":7: .*out of range"),
        (PCHK[:-4], None, "truncated"),
        (PCHK[:16] + b"\7" + PCHK[17:], None, "byte 16: the index 7 is out of range"),
        (pickle.dumps(H), None, "pickle"),
        (saved(np.save, H.astype(object)), None, "pickled"),
        (saved(np.savez, H=H.astype(object)), None, "pickled"),
        (saved(np.save, H)[:-1], None, "truncated"),
        (saved(np.save, H[0]), None, "two dimensions"),
        (saved(np.save, 2 * H), None, r"H\[0, 0\] is 2.*`lift`"),
        (saved(np.savez, hx=H, hz=1 - H), None, "any of 'hx', 'hz'"),
        (npz_with(indices=np.full(10, 99)), None, "damaged"),
        (npz_with()[:-30], None, "damaged or truncated"),
        (saved(scipy.io.savemat, {"H": 3 * H, "G": H}), None, "variable 'H'.*non-binary"),
        (saved(scipy.io.savemat, {"H": H})[:-9], None, "damaged or truncated"),
        (b"MATLAB 7.3".ljust(124) + b"\0\2IM", None, "-v7"),
    ],
    ids=short,
)
def test_damage_is_refused(read, content, lift, message):
    with pytest.raises(GdbfError, match=message) as caught:
        read(content, lift)
    assert re.match(r".*matrix(:\d+)?: ", str(caught.value))


def claiming_npy():
    return saved(np.save, H).replace(b"(4, 6), }" + b" " * 10, b"(400000, 600000), }")


def claiming_npz():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("H.npy", claiming_npy())
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "lift", "message"),
    [
        (edited(ALIST, 1, "4000000000 2000000000"), None, ":1: .*limit"),
        (edited(ALIST, 1, "1000000 500000"), None, "truncated"),
        (edited(QC, 1, "3 2 1000000000"), None, ":1: .*limit"),
        (BARE, 10**30, "limit"),
        (("2 " * 100 + "\n") * 100, 10_000, "edges are more than the limit"),
        (edited(MARKET, 2, "4 6 9000000000"), None, ":2: .*limit"),
        (edited(MARKET, 2, "1000000 1000000 8000000"), None, "truncated"),
        ("%%MatrixMarket matrix array real general\n99999 99999\n1\n", None, "truncated"),
        (edited(OCTAVE, 3, "# rows: 4000000000"), None, "limit"),
        (PCHK[:4] + struct.pack("<i", 2**31 - 1) + PCHK[8:], None, "limit"),
        (claiming_npy(), None, "truncated"),
        (claiming_npz(), None, "truncated"),
        (npz_with(shape=np.array([4, 10**12])), None, "limit"),
    ],
    ids=short,
)
def test_a_claimed_size_is_never_allocated(read, content, lift, message):
    tracemalloc.start()
    try:
        with pytest.raises(GdbfError, match=message):
            read(content, lift)
        assert tracemalloc.get_traced_memory()[1] < 5_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("extension", ["alist", "mtx", "npz"])
def test_what_is_written_reads_back(tmp_path, extension):
    warnings.filterwarnings("ignore", ".*(is square|each row is a check)")
    corners = [H.T, np.triu(np.ones((3, 3))), [[1]], [[0, 1]], [[0], [1]], np.pad(H, 1), np.eye(2)]
    for code in [*map(Code.from_matrix, corners), *(random_design(i).code for i in range(25))]:
        write_code(code, tmp_path / f"code.{extension}")
        assert read_code(tmp_path / f"code.{extension}") == code


def mutations(data, rng, count):
    pieces = [b"", b"0", b"1", b"7", b"-1", b"\n", b" ", b",", b";", b"&", b"#", b"[", b"9" * 30]
    for _ in range(count):
        changed = bytearray(data)
        for _ in range(rng.choice([1, 1, 2, 5])):
            at = rng.randrange(len(changed) + 1)
            piece = rng.choice([*pieces, rng.randbytes(1), rng.randbytes(1)])
            changed[at : at + rng.choice([0, 1, 1, len(piece), 6, 999])] = piece
        yield bytes(changed)


@pytest.mark.parametrize(
    ("content", "lift"),
    [
        *EXAMPLES,
        (OCTAVE_SPARSE, None),
        (PCHK, None),
        (saved(np.save, H.astype(bool)), None),
        (npz_with(), None),
        (saved(scipy.io.savemat, {"s": {"H": sparse.csc_array(H), "t": "x"}, "A": H}), None),
    ],
    ids=short,
)
def test_fuzzed_files_are_read_or_refused(read, content, lift):
    data, refused = content.encode() if isinstance(content, str) else content, 0
    for changed in mutations(data, random.Random(1), 250):
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*assumed")
                code = read(changed, lift)
        except GdbfError:
            refused += 1
        else:
            if content == ALIST and code.n > 1:  # Its redundancy leaves no room for a misreading.
                assert code == CODE, changed
    assert refused > 50
