"""What the tests of the matrix readers share."""

import warnings
from pathlib import Path

import pytest

from gdbf_model import load_design


@pytest.fixture
def read(tmp_path):
    """Reads a path, text or bytes, and gives the code and the warnings."""

    def run(content, **keys):
        path = content
        if not isinstance(content, Path):
            path = tmp_path / "matrix"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            code = load_design(path, **keys).code
        return code, "\n".join(str(warning.message) for warning in said)

    return run
