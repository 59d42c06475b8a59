"""What the layered and the flooding core share: the logic of the layered rule.

`terms.py` has the terms of a node's score, and `ages.py` has what follows from the age of a pass.
Each core puts them into a pipeline of its own.
"""
