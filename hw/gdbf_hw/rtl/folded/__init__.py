"""The folded decoder: a share of the nodes, past which a quasi-cyclic code's state rotates.

A pass takes one word of every RAM through this pipeline on each clock. B is a score's width.

    stage 0      the flags are read: which bits the last iteration chose
    stage 1      the state and the samples are read
    stage 2      the chosen bits flip, and each node counts its unsatisfied checks
    stage 3      the state is written back, and the scores are summed
    stage 4      the finder takes B stages; with delta > 0 a second pass meets its threshold here
    stage 4 + B  the new flags are set, and a stage later they enter RAM and the ring of changes
"""
