import subprocess

import pytest

from gdbf_hw.synthesis.programs import find_program


@pytest.fixture
def holds(tmp_path):
    """True if the assertions that a Yosys script leaves hold in every reachable state, by an ABC
    `engine`, and False if there is a counter-example."""

    def run(files, script, engine):
        proof = f"read_aiger model.aig; {engine}; write_status status.txt"
        # The wheel has ABC only inside Yosys, so a throw-away gate is mapped to get the proof run.
        gate = {
            "gate.v": "module gate(input a, b, output y); assign y = a & b; endmodule",
            "pdr.abc": f"write_blif gate.blif; {proof}; read gate.blif; strash; map\n",
        }
        for name, text in (files | gate).items():
            (tmp_path / name).write_text(text)
        script += """
            chformal -lower; select -assert-min 1 t:$assert; techmap; opt_clean; dffunmap; aigmap;
            setundef -undriven -anyseq; opt_clean; write_aiger -zinit model.aig;
            design -reset; read_verilog gate.v; techmap; abc -script pdr.abc
        """
        command = [*find_program("yosys", False).command, "-p", " ".join(script.split())]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr or done.stdout[-2000:]
        verdict = (tmp_path / "status.txt").read_text().split()[0]
        return {"snl_UNSAT": True, "snl_SAT": False}[verdict]

    return run
