"""From a design to a decoded frame and its Verilog, in Python."""

import numpy as np

from gdbf_hw import generate_verilog
from gdbf_model import decode, encode, load_design

design = load_design("tanner-awgn", lanes=31, name="my_decoder")
code = design.code
rng = np.random.default_rng(1)

information = rng.integers(0, 2, code.k)
word = encode(code, information)
received = 1 - 2.0 * word + rng.normal(0, 0.6, code.n)
print(f"{np.count_nonzero((received < 0) != word)} of {code.n} bits arrive wrong")

result = decode(design, received, trace=True)
for number, step in enumerate(result.trace, 1):
    print(f"iteration {number}: threshold {step.threshold}, flips {np.flatnonzero(step.flips)}")
print("recovered:", np.array_equal(result.bits[code.information_bits], information))

print(f"{len(generate_verilog(design).splitlines())} lines of Verilog")
