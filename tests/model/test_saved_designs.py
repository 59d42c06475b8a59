"""Design files as people save them, and the matrices that are stored beside them."""

from dataclasses import replace

import numpy as np
import pytest

from gdbf_model import Code, GdbfError, load_design, save_design
from gdbf_model.codes.catalogue import BUILTIN_CODES

DESIGN = 'format = 1\ncode = "tanner"\nname = "mine"\nalpha = 1.5\nmomentum = [3, 2, 1]\n'

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "content",
    [
        DESIGN.encode("utf-8-sig"),
        DESIGN.replace("\n", "\r\n").encode("utf-16"),
        DESIGN.replace(" ", "\t").replace("\n", "\n\n").encode(),
        f"# für später\n{DESIGN}".encode("cp1252"),
        f"My decoder, N = 155\n\n{DESIGN}".encode(),
        DESIGN.replace(",", ";").replace("\n", "; # note\n").encode(),
        DESIGN.replace("\n", ",\n").encode(),
        DESIGN.replace('"tanner"', "\u201ctanner\u201d").encode(),
    ],
)
@pytest.mark.parametrize("name", ["d.toml", "d.toml.txt"])
def test_designs_however_saved(tmp_path, content, name):
    (tmp_path / name).write_bytes(content)
    expected = load_design(BUILTIN_CODES["tanner"](), name="mine", alpha=1.5, momentum=[3, 2, 1])
    assert load_design(tmp_path / name) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"delta 1\n{DESIGN}", "line 1"),
        (f"delta: 1\n{DESIGN}", "line 1"),
        (f"dleta 1\n{DESIGN}", "line 1"),
        (f"A title\n{DESIGN}delta = 0,5\n", "line 7"),
        (DESIGN.replace("[3, 2, 1]", "[2,5; 1]"), "line 5"),
        (f"A title\n{DESIGN}seed = 0\n", ":7: seed"),
        ('code = "codes\\mine.alist"\n', "single quotes"),
    ],
)
def test_a_mistake_is_not_tidied_away(tmp_path, text, message):
    (tmp_path / "d.toml").write_text(text)
    with pytest.raises(GdbfError, match=message):
        load_design(tmp_path / "d.toml")


def test_a_matrix_named_toml_is_a_matrix(tmp_path):
    (tmp_path / "h.toml").write_text("1 1 0\n0 1 1\n")
    assert load_design(tmp_path / "h.toml").code.n == 3


@pytest.mark.parametrize(
    "code",
    [
        Code.from_matrix(np.triu(np.ones((4, 4)))),
        Code.from_matrix([[1, 0, 0], [1, 1, 0], [0, 0, 0], [0, 1, 0]]),
        replace(Code.from_matrix([[1, 1, 0, 1, 0]]), punctured=(0, 1, 4)),
        replace(BUILTIN_CODES["tanner"](), punctured=(7,)),
    ],
)
def test_a_saved_design_keeps_its_code(tmp_path, code):
    design = load_design(code)
    save_design(design, tmp_path / "d.toml")
    back = load_design(tmp_path / "d.toml")
    assert (back, back.code.punctured) == (design, code.punctured)
