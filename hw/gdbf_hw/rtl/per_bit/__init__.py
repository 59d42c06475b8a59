"""What the parallel and the flooding core share: a node for every bit, and one for every check.

Nothing here knows a rule. `checks.py` builds the checks, `layout.py` says which nodes belong
together on the chip, and `frames.py` has the registers that hold a whole frame.
"""
