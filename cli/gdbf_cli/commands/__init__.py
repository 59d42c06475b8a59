"""The commands, each in a module of its name.

A module has `configure(parser)`, which adds its arguments, and `run(args)`, which returns the exit
status.
"""

# Only the chosen command's module is imported, which keeps `gdbf --help` instant.
COMMANDS = {
    "list": "list the preset designs",
    "info": "describe a code and tell whether it suits this decoder",
    "construct": "make a quasi-cyclic code, or a whole design for a page",
    "suggest": "make a whole design for a code, a point, a data rate and a budget",
    "export": "write a design's matrix in another format",
    "encode": "turn information bits into codewords",
    "decode": "decode frames, a capture or the reads of flash pages",
    "generate": "write the Verilog, with a test bench and a datasheet",
    "cosim": "compare the Verilog with the model on every clock",
    "regress": "co-simulate many designs, seeds and simulators",
    "simulate": "measure error rates",
    "floor": "estimate error rates too low to count, and show what fails",
    "plot": "overlay saved error-rate runs",
    "loops": "measure the loops in which plain GDBF gets caught",
    "paper": "reproduce the error-rate plots of Savin (2021)",
    "synth": "measure area, and with --route the clock rate",
    "board": "build a self-test bitstream for a board",
    "measure": "count error rates on a board, or on a simulated one",
    "explore": "sweep design keys for error rate against area",
    "tune": "search for better decoder parameters",
    "doctor": "show which tools were found and how to get the rest",
}
