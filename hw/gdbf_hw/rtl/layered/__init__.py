"""The layered core: the layered rule, on nodes that take turns.

A bit flips as soon as its score reaches a threshold, and the flip enters the syndrome a few clocks
later, within the same pass. The threshold comes from a schedule and not from the other bits, so
this core needs no finder and no flags.

`gdbf_hw.rtl.turns` defines passes, slices and exchanges, `gdbf_model.cores.layered` names
the stages, and docs/explanation/rules.md explains the rule.
"""
