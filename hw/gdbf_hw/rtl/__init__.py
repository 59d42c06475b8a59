"""All the Amaranth, and nothing else. Each `Part` becomes one Verilog module."""
