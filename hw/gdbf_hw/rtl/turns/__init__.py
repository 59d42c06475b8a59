"""What the folded and the layered core share: nodes that take turns over a quasi-cyclic code.

H consists of circulants of size Z. With a fold of F, each block column has P = Z / F nodes, and a
*pass* over all the bits takes F clocks. In clock t, node p of block column b serves the code bit
b * Z + t * P + p. The bits of one clock are a *slice*. All that belongs to a slice is one word of a
RAM, and the syndrome of each block row is a ring that turns past the nodes.

A frame takes this way through such a core:

    gearbox -> transposer -> store -> nodes -> store -> transposer -> gearbox

An *exchange* is the pass that moves one frame out of the nodes and the next one in. Each core
brings its own nodes, rings and sequencer. docs/explanation/cores.md explains the whole.
"""
