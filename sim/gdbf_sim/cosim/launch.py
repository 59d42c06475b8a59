"""Runs a built simulation with cocotb's runner.

This is a program of its own, because the runner takes its settings from the environment and
blocks until the simulator ends. From outside, it can be watched and stopped.
"""

import os
import re
import sys

# What a user has set for their own benches would filter ours out, or open a viewer.
_INHERITED = re.compile(
    r"(COCOTB|GPI|PYGPI|SIM_CMD|PYTEST|RESULT_TEST).*"
    r"|WAVES|GUI|TESTCASE|MODULE|TOPLEVEL|RANDOM_SEED|COVERAGE.*"
)


def main(simulator: str, build: str, top: str, module: str, *flags: str) -> None:
    """Run the cocotb tests of `module` in the working folder. The one flag is `waves`."""
    for name in filter(_INHERITED.fullmatch, list(os.environ)):
        del os.environ[name]
    os.environ["COCOTB_TRUST_INERTIAL_WRITES"] = "1"
    os.environ["COCOTB_REWRITE_ASSERTION_FILES"] = ""
    if simulator == "icarus" and "waves" in flags:
        os.environ["SIM_CMD_SUFFIX"] = "-vcd"  # The runner asks for FST.

    from cocotb_tools.runner import get_runner

    try:
        get_runner(simulator).test(
            module,
            top,
            hdl_toplevel_lang="verilog",
            build_dir=build,
            test_dir=".",
            test_args=["-n"] if simulator == "icarus" else [],
            waves="waves" in flags,
        )
    except RuntimeError as failure:
        sys.exit(str(failure))


if __name__ == "__main__":
    main(*sys.argv[1:])
