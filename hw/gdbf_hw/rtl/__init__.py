"""All the Amaranth, and nothing else.

`core.py` puts a decoder together from the stream layer in `streams/` and one of the cores in
`parallel/`, `folded/`, `layered/` and `flooding/`. No core imports another. What two of them share
is in `per_bit/`, `turns/` or `layered_rule/`.

Each block is a `Part`, and becomes one Verilog module. The docstring of its file says how it works,
that of its class becomes the module's comment, and that of its `__init__` gives its ports and its
latency.

The names of the signals and the order of the statements decide the text of the Verilog, on which
the published areas and clock rates depend.
"""
