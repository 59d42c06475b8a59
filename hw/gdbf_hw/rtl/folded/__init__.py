"""The folded decoder: a share of the nodes, past which a quasi-cyclic code's state rotates.

`gdbf_model.cores.folded` names the stages, and docs/explanation/cores.md explains the whole.
"""
