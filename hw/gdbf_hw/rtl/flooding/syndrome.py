"""The test and the weight of the syndrome, each over several clocks.

In the first clock, each *group* of neighbouring checks says whether any of them is unsatisfied, and
how many are. The early stop then joins the first answers, and the weigher adds up the second.
"""

from amaranth.hdl import Module
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl import gates
from gdbf_hw.rtl.logic import add_up, named, register
from gdbf_hw.rtl.parts import Part
from gdbf_model.rules.layered.post import PostProcessing

GROUP_CHECKS = 12
"""To count this many checks takes about as long as a node takes to decide."""
_CLOCKS_TO_THE_NODES = 3
"""A weight is compared in one clock, makes the orders in the next, and is relayed in the third."""


def weighing_clocks(post: PostProcessing) -> int:
    """Return the clocks from a word in the nodes to its weight, which the rule's age leaves."""
    return post.weight_age - _CLOCKS_TO_THE_NODES


class CheckGroup(Part):
    """Group of checks: a clock later, whether `some` of them are unsatisfied, and how `many`."""

    clocked = True

    def __init__(self, size: int, *, weighed: bool) -> None:
        """Ports:
            checks: whether each is unsatisfied.
            some: their OR.
            many: if the group is `weighed`, their sum.

        Latency: one clock.
        """
        self._weighed = weighed
        ports = {"checks": In(size), "some": Out(1)}
        if weighed:
            ports["many"] = Out(range(size + 1))
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.some.eq(register(m, "any_unsatisfied", self.checks.any()))
        if self._weighed:
            ones = gates.as_value(gates.count(m, "ones", list(self.checks)), len(self.many))
            m.d.comb += self.many.eq(register(m, "count", ones))
        return m


class Weigher(Part):
    """Syndrome weight: adds up the counts of the groups of checks, a few of them in each clock."""

    clocked = True

    def __init__(self, sizes: list[int], checks: int, clocks: int) -> None:
        """Make an adder for groups of these `sizes`, in a code with so many `checks`.

        Ports:
            many_k: the count of group k.
            weight: their sum.

        Latency: one less than `clocks`. The last sum has no register, so it shares its clock with
        what reads it.
        """
        self._sizes = sizes
        self._clocks = clocks
        ports = {f"many_{k}": In(range(size + 1)) for k, size in enumerate(sizes)}
        super().__init__(ports | {"weight": Out(range(checks + 1))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sums = [getattr(self, f"many_{k}") for k in range(len(self._sizes))]
        mosts = self._sizes
        for stage in range(self._clocks):
            stages_left = self._clocks - stage
            terms = _terms_in_a_sum(len(sums), stages_left)
            keep = register if stages_left > 1 else named
            starts = range(0, len(sums), terms)
            mosts = [sum(mosts[start : start + terms]) for start in starts]
            sums = [
                keep(m, f"sum_{stage}_{number}", add_up(sums[start : start + terms], mosts[number]))
                for number, start in enumerate(starts)
            ]
        m.d.comb += self.weight.eq(sums[0])
        return m


def _terms_in_a_sum(numbers: int, stages: int) -> int:
    """Return the fewest terms in each sum with which so many stages add up so many numbers."""
    terms = 1
    while terms**stages < numbers:
        terms += 1
    return terms
