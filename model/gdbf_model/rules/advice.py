"""The warning about defaults that do not suit a code, which every rule words alike."""

from gdbf_model.codes.matrix import Code
from gdbf_model.errors import GdbfError


def unsuitable_warning(made_for: str, differences: list[str]) -> str | None:
    """Return the warning for a code with these `differences` from what the defaults suit."""
    if not differences:
        return None
    return (
        f"the default parameters are for {made_for}, and this code has "
        f"{' and '.join(differences)}, so they may give far more errors than tuned ones, "
        "some of them undetected: get a design that fits it with "
        "`gdbf suggest DESIGN --at POINT -o design.toml`"
    )


def code_rate(code: Code) -> float:
    """Return the code's rate. Where its rank is of no help, the checks count as independent."""
    try:
        k = code.k
    except GdbfError:  # The matrix is too large for its rank to be found.
        k = 0
    return (k or code.n - code.m) / code.n


def column_weights_text(code: Code) -> str:
    """Describe the code's column weights, such as "column weights 2 to 12"."""
    lightest = code.column_weights.min()
    heaviest = code.column_weights.max()
    if lightest == heaviest:
        return f"column weight {lightest}"
    return f"column weights {lightest} to {heaviest}"
