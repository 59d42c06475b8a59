"""What leaves gdbf: the Verilog and its bundle."""
