"""The Amaranth core of gdbf, its Verilog and its synthesis."""
