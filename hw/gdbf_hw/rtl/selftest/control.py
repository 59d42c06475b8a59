"""The self-test's commands and its report."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.crc.catalog import CRC16_XMODEM
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import counter, named, register
from gdbf_hw.rtl.parts import Part
from gdbf_model.selftest import protocol
from gdbf_model.selftest.plan import SelfTestPlan
from gdbf_model.selftest.protocol import Command


class Control(Part):
    """Control: runs the power-on test, then obeys each `command`, and sends the counts if asked.

    `clear` resets the decoder and the test. `word` is a table entry, or the frames to count.
    """

    clocked = has_reset = True

    def __init__(self, plan: SelfTestPlan) -> None:
        self._plan = plan
        ports = {"command": In(8), "heard": In(1), "byte": Out(8), "speaking": Out(1)}
        ports |= {"spoken": In(1), "word": Out(protocol.word_bits(plan)), "counted": In(1)}
        ports |= dict.fromkeys(("clear", "store", "seeding", "seed_bit"), Out(1))
        ports |= dict.fromkeys(("running", "passed", "failed"), Out(1))
        super().__init__(ports | {name: In(width) for name, width in plan.counters.items()})

    def elaborate(self, platform: object) -> Module:
        m, power_on = Module(), self._plan.power_on
        testing = Signal(init=1)
        obeys = named(m, "obeys", self.heard & ~testing)

        def told(command: Command) -> Value:
            return obeys & (self.command[4:] == command)

        word = Signal.like(self.word, name="shifted_word", init=power_on.frames)
        clear, running = Signal(name="clearing", init=1), Signal(name="is_running", init=1)
        passed = Signal(name="has_passed")
        m.d.sync += clear.eq(told(Command.CLEAR))
        with m.If(told(Command.SHIFT)):
            m.d.sync += word.eq(Cat(self.command[:4], word))
        with m.If(told(Command.RUN)):
            m.d.sync += running.eq(1)
        with m.Elif(told(Command.CLEAR) | self.counted & ~clear):
            m.d.sync += running.eq(0)
        with m.If(testing & ~running):
            right = Cat(getattr(self, name) == count for name, count in power_on.counts.items())
            m.d.sync += [testing.eq(0), passed.eq(right.all())]
        m.d.comb += [
            self.word.eq(word),
            self.clear.eq(clear),
            self.running.eq(running),
            self.store.eq(register(m, "storing", told(Command.TABLE))),
            self.seeding.eq(register(m, "is_seeding", told(Command.SEED))),
            self.seed_bit.eq(register(m, "seed_is_one", told(Command.SEED) & self.command[0])),
            self.passed.eq(passed),
            self.failed.eq(~testing & ~passed),
        ]
        asked = named(m, "asked", self.heard & (self.command[4:] == Command.REPORT))
        m.submodules.crc = crc = CRC16_XMODEM(8).create()
        m.d.comb += [
            crc.data.eq(self.command),
            crc.start.eq(told(Command.CLEAR)),
            crc.valid.eq(obeys & ~asked),
        ]
        self._report(m, asked, {"testing": testing, "heard": crc.crc, "spare": Const(0, 5)})
        return m

    def _report(self, m: Module, asked: Value, values: dict[str, Value]) -> None:
        values |= {"magic": Const(protocol.MAGIC, 8), "digest": Const(self._plan.digest, 32)}
        fields = protocol.report_fields(self._plan)
        report = Cat(values[name] if name in values else getattr(self, name) for name in fields)
        number, last = counter(m, "byte_number", protocol.report_bytes(fields), self.spoken)
        speaking = Signal(name="is_speaking")
        m.d.sync += speaking.eq(Mux(speaking, ~(self.spoken & last), asked))
        chosen = named(m, "report", report).word_select(number, 8)
        m.d.comb += [self.speaking.eq(speaking), self.byte.eq(register(m, "report_byte", chosen))]
