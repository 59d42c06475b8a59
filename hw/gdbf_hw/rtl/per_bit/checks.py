"""The parity checks, and the test of whether all are satisfied.

Both are trees of LUTs. Their inputs are sorted by where they lie on the chip, so that the first
LUTs of a tree join neighbours and few wires are long.
"""

from collections.abc import Sequence
from functools import partial

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.gates import tree
from gdbf_hw.rtl.parts import Library, Part
from gdbf_hw.rtl.per_bit.layout import check_members
from gdbf_hw.rtl.wires import Isolation
from gdbf_model import Design


class CheckNode(Part):
    """Check node: `unsatisfied` is the parity of its `bits`. Combinational."""

    def __init__(self, library: Library, weight: int, lut_inputs: int, *, isolated: bool) -> None:
        """Ports:
            bits: the decisions of the check's nodes, and any target.
            unsatisfied: their parity.
            decoding: if the check is `isolated`, a simulator may give 0 while this is low.

        Latency: none.
        """
        self._library = library
        self._lut_inputs = lut_inputs
        self._isolated = isolated
        ports = {"bits": In(weight), "unsatisfied": Out(1)}
        if isolated:
            ports["decoding"] = In(1)
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        parity = tree(self._library, m, "parity", list(self.bits), Value.xor, self._lut_inputs)
        if self._isolated:
            self._library.place(
                m,
                "isolation",
                "wire_isolation",
                Isolation,
                a=parity,
                decoding=self.decoding,
                y=self.unsatisfied,
            )
        else:
            m.d.comb += self.unsatisfied.eq(parity)
        return m


class SyndromeTest(Part):
    """Early stop: `unsatisfied` is high while any of its inputs is."""

    def __init__(self, library: Library, checks: int, lut_inputs: int) -> None:
        """Ports:
            check_k: one input for each check, or for each group of checks.
            unsatisfied: their OR.

        Latency: none.
        """
        self._library = library
        self._inputs = [f"check_{k}" for k in range(checks)]
        self._lut_inputs = lut_inputs
        ports = {name: In(1) for name in self._inputs}
        ports["unsatisfied"] = Out(1)
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        checks = [getattr(self, name) for name in self._inputs]
        any_check = tree(self._library, m, "any", checks, Value.any, self._lut_inputs)
        m.d.comb += self.unsatisfied.eq(any_check)
        return m


def place_checks(
    m: Module,
    design: Design,
    library: Library,
    *,
    order: list[int],
    lut_inputs: int,
    bits: Sequence[Value],
    target: Sequence[Value],
    decoding: Value,
) -> dict[int, Signal]:
    """Place the checks. Return the syndrome by row, in the order in which the checks lie.

    `order` has the nodes as they lie on the chip, and `bits` has the decisions by code bit. With
    `syndrome_input`, `target` has the parity that satisfies each check. A row with no input at all
    gets no check.
    """
    position = {bit: index for index, bit in enumerate(order)}
    syndrome = {}
    middle = {}  # Where each check's middle node lies.
    for row, members in enumerate(check_members(design, order)):
        inputs = [bits[bit] for bit in members]
        if design.syndrome_input:
            inputs.append(target[row])
        if not inputs:
            continue
        syndrome[row] = Signal(name=f"syndrome_{row}")
        middle[row] = position[members[len(members) // 2]] if members else 0
        library.place(
            m,
            f"check_{row}",
            f"check_w{len(inputs)}",
            partial(CheckNode, library, len(inputs), lut_inputs, isolated=not design.buffered),
            bits=Cat(inputs),
            decoding=decoding,
            unsatisfied=syndrome[row],
        )
    return {row: syndrome[row] for row in sorted(syndrome, key=lambda row: middle[row])}


def place_early_stop(
    m: Module, library: Library, checks: Sequence[Value], lut_inputs: int, unsatisfied: Value
) -> None:
    """Place the test that drives `unsatisfied`. Without any checks, that stays low."""
    if checks:
        library.place(
            m,
            "early_stop",
            "early_stop",
            partial(SyndromeTest, library, len(checks), lut_inputs),
            unsatisfied=unsatisfied,
            **{f"check_{k}": check for k, check in enumerate(checks)},
        )
