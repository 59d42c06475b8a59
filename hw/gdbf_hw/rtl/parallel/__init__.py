"""The parallel core: the paper's rule, with a node for every bit and every check.

A whole iteration takes one clock. The decisions go to the checks, the checks go back to the nodes,
each node sums its score, the finders look for the highest score, and the nodes that have it flip.

There are two searches, in `rounds.py` and in `levels.py`. The checks and the layout are those of
`gdbf_hw.rtl.per_bit`.
"""
