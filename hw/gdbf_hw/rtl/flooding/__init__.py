"""The flooding core: the layered rule with one slice, on a node for every bit and every check.

A pass takes one clock. The decisions go to the checks, the checks go back to the nodes, and each
node decides alone. All else that must cross the chip gets clocks of its own: the orders on their
way to the nodes, and the test and the weight of the syndrome on their way back.

If the control starts a frame in clock 0, then:

    Clock    What happens
    1        The nodes load the frame, and the output buffer takes the last result.
    1 + p    The orders for pass p leave the scheduler and the sequencer.
    2 + p    They come out of the relays, and the nodes do pass p.
    4 + p    The control learns whether pass p was needed, and counts it or finishes the frame.

The passes that were not needed do no harm, because a bit with no unsatisfied check never flips. A
restart would, so the nodes of a core with restarts keep a copy of the word, as `sequencer.py` says.
"""
