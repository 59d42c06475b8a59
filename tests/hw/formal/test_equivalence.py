"""The Verilog does what its netlist does, at every output and on every clock from power-up."""

import operator
import random
import re

import pytest
from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal, signed, unsigned
from amaranth.lib import enum, fifo
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from gdbf_hw import Core, Encoder
from gdbf_hw.rtl.parts import Part
from gdbf_hw.verilog.hierarchy import modules, netlists
from gdbf_model import Design, load_design
from gdbf_model.codes.structure import lift_blocks

CODE = lift_blocks([(0, 0, 0), (0, 1, 1), (0, 2, 3), (1, 0, 2), (1, 1, 0), (1, 2, 1)], (2, 3), 4)
SOFT = {"channel": "awgn", "sample_bits": 3, "delta": 1, "momentum": [2, 1], "random_bits": 7}
SIDE = {"queue": 1, "id_bits": 2, "limit_input": True, "count_corrected": True, "buffered": True}
ENCODED = {"encoding": "circulant", "shortened": 5, "trailing_zeros": 2, "lanes": 8}


def small(**keys):
    return Core(Design.for_code(CODE, flip_probability=0.75, max_iterations=5, lanes=3, **keys))


CORES = {
    "parallel": lambda: small(random_bits=5, shortened=2, output="information"),
    "soft, with a queue": lambda: small(fabric="lut4", **SOFT, **SIDE),
    "folded": lambda: small(fold=4, syndrome_input=True, **SOFT),
    "layered": lambda: small(layers=4, escape_after=1, restart_every=3, **SOFT),
    "flooding": lambda: small(layers=1, history=0.5, post_weight=3, restart_every=3, **SIDE),
    "encoder with a ROM": lambda: Encoder(load_design("tanner-bsc", **ENCODED)),
}


def verilog(make):
    return "`default_nettype none\n" + "\n".join(modules("dut", make()))


@pytest.fixture
def equal(holds):
    def run(make, text):
        # A word past a memory's end, and a read port before its first clock, are 0 on both sides.
        flat = """
            setattr -mod -unset keep_hierarchy; hierarchy -top dut; proc; flatten; memory_collect;
            memory_map; setundef -undriven -zero -init;
        """
        script = f"""
            read_rtlil netlist.il; {flat} design -stash netlist;
            read_verilog dut.v; {flat} design -copy-from netlist -as netlist dut;
            miter -equiv -flatten -make_assert netlist dut miter; hierarchy -top miter;
        """
        netlist = "\n".join(rtlil for _, _, rtlil, _ in netlists("dut", make()))
        return holds({"netlist.il": netlist, "dut.v": text}, script, "scorr; dprove")

    return run


@pytest.mark.parametrize("core", CORES)
def test_a_core_equals_its_netlist(equal, core):
    assert equal(CORES[core], verilog(CORES[core]))


class Colour(enum.Enum, shape=2):
    RED, GREEN, BLUE = range(3)


class Machine(Part):
    """The constructs of control logic."""

    clocked = has_reset = True

    def __init__(self):
        outputs = dict.fromkeys(("z", "word", "entry", "oldest"), Out(4))
        outputs |= {"busy": Out(1), "y": Out(6)}
        super().__init__({"go": In(1), "a": In(4), "b": In(signed(3)), **outputs})

    def elaborate(self, platform):
        m = Module()
        colour = Signal(Colour)
        seen = Signal()
        keyword = Signal(4, name="table", init=9)
        with m.FSM() as fsm:
            with m.State("idle"), m.If(self.go):
                m.next = "load"
            with m.State("load"):
                m.d.sync += keyword.word_select(self.a[0], 2).eq(self.b)
                with m.If(self.a > 9):
                    m.next = "idle"
                with m.Elif(self.b < 0):
                    m.d.comb += self.y[2:5].eq(self.b)
                with m.Else():
                    m.next = "wait for it"
            with m.State("wait for it"):
                m.d.comb += self.y.eq(self.b - keyword)
                m.d.sync += [seen.eq(1), colour.eq(Mux(self.go, Colour.BLUE, Colour.GREEN))]
                m.next = "idle"
        m.d.comb += self.busy.eq(~fsm.ongoing("idle") ^ seen)
        with m.Switch(self.a):
            with m.Case(1, 2):
                m.d.comb += self.z.eq(Array([keyword, 3, self.b])[colour.as_value()])
            with m.Case("1--0"):
                pass
            with m.Default():
                m.d.comb += self.z.eq(keyword.matches(9, "01--") + (colour == Colour.BLUE))

        m.submodules.memory = memory = Memory(shape=4, depth=3, init=[0, 5])
        write, read = memory.write_port(granularity=2), memory.read_port()
        m.submodules.rom = rom = Memory(shape=4, depth=3, init=[7, 0, 13])
        look = rom.read_port()
        m.d.comb += [look.addr.eq(self.a), look.en.eq(self.go), self.entry.eq(look.data)]
        m.submodules.queue = queue = fifo.SyncFIFO(width=4, depth=2)
        m.d.comb += [write.addr.eq(self.b), write.data.eq(self.a), write.en.eq(self.y)]
        m.d.comb += [read.addr.eq(self.a), self.word.eq(read.data), self.oldest.eq(queue.r_data)]
        m.d.comb += [queue.w_data.eq(self.a), queue.w_en.eq(self.go)]
        m.d.comb += queue.r_en.eq(Const(0b0110, 4).bit_select(self.a[:2], 1))
        return m


def test_control_logic_equals_its_netlist_and_names_its_states(equal):
    text = verilog(Machine)
    assert equal(Machine, text)
    for line in ("localparam [1:0] WAIT_FOR_IT = 2'd2;", "case (fsm_state)", "colour <= BLUE;"):
        assert line in text
    assert re.search(r"IDLE: begin\s+if \(go\) fsm_state <= LOAD;", text)


BINARY = "add sub mul and_ or_ xor eq ne lt le gt ge"
OPERATIONS = [
    *(lambda a, b, _, name=name: getattr(operator, name)(a, b) for name in BINARY.split()),
    lambda a, b, _: a << b[:2],
    lambda a, b, _: a >> b[:2],
    lambda a, b, _: Cat(a, 1) // Cat(b[0] ^ a[0], b),
    lambda a, b, _: Cat(a, 1) % Cat(b[0] ^ a[0], b),
    lambda a, b, _: a.bit_select(b[:2], 1),
    lambda a, b, _: a.word_select(b[:1], 2),
    lambda a, b, _: Cat(a[len(a) // 2 :], b.any(), a.all(), b.xor()),
    lambda a, b, _: Cat(~a, -b).as_signed(),
    lambda a, _, __: -~a,
    lambda a, _, __: abs(a),
    Mux,
]


class Arithmetic(Part):
    """Random expressions of mixed widths and signs, which share their terms."""

    def __init__(self, seed):
        self._seed = seed
        shapes = [unsigned(1), unsigned(4), signed(1), signed(3), signed(4)]
        ports = {f"in_{i}": In(shape) for i, shape in enumerate(shapes)}
        super().__init__(ports | {f"out_{i}": Out(1 + i % 7) for i in range(60)})

    def elaborate(self, platform):
        m, rng, ports = Module(), random.Random(self._seed), self.ports()
        terms = [*ports[:5], Const(5), Const(-2), Const(0), Const(1)]
        for output in ports[5:]:
            for _ in range(2):
                value = rng.choice(OPERATIONS)(*rng.choices(terms[:9] + terms[-4:], k=3))
                terms.append(value if len(value) < 8 else value[rng.randrange(3) : 6].as_signed())
            m.d.comb += output.eq(terms[-1])
            terms[-1] = rng.choice([output, terms[-1]]) if len(repr(value)) < 400 else output
            terms[-2] = rng.choice(terms[:9])
        return m


# Other seeds may multiply by a constant 0, which has no bits in the netlist. Yosys takes it for 1.
@pytest.mark.parametrize("seed", range(2))
def test_random_arithmetic_equals_its_netlist(equal, seed):
    assert equal(lambda: Arithmetic(seed), verilog(lambda: Arithmetic(seed)))


@pytest.mark.parametrize(
    ("make", "pattern", "fault"),
    [
        (CORES["parallel"], r"decision \^ flip", "decision | flip"),
        (Machine, "<= 4'd13", "<= 4'd12"),
        (Machine, "seen = 1'b0", "seen = 1'b1"),
        (Machine, "seen <= 1'b0", "seen <= seen"),
        (lambda: Arithmetic(0), r"\$signed", ""),
    ],
    ids=["a gate", "a word of ROM", "an initial value", "a reset", "a sign"],
)
def test_the_proof_fails_on_a_planted_fault(equal, make, pattern, fault):
    faulty, places = re.subn(pattern, fault, verilog(make))
    assert places
    assert not equal(make, faulty)
