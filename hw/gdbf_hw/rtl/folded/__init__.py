"""The folded core: the paper's rule, on nodes that take turns.

The rule flips bits only when the highest score of the whole frame is known. So no bit can flip in
the pass that scores it. That pass sets a *flag* in RAM for each bit that is to flip, and the next
pass applies the flags as it reads the bits' states.

`gdbf_hw.rtl.turns` defines passes, slices and exchanges, `gdbf_model.cores.folded` names
the stages, and docs/explanation/cores.md explains the whole.
"""
