"""The self-test's commands and its report, which `gdbf_model.selftest.protocol` defines."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.crc.catalog import CRC16_XMODEM
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import counter, named, register
from gdbf_hw.rtl.parts import Part
from gdbf_model.selftest import protocol
from gdbf_model.selftest.plan import SelfTestPlan
from gdbf_model.selftest.protocol import ARGUMENT_BITS, HEADER, Command


class SelfTestControl(Part):
    """Control: runs the power-on test, then obeys each `command`, and sends the counts if asked.

    Its registers start as if the host had asked for the power-on test's batch. When that batch is
    `counted`, the counts are compared with the known ones, and `passed` or `failed` rises.

    A command takes effect a clock after it is `heard`. `clear` resets the decoder and the test.
    `word` is a table entry, which `store` hands to the noise, or the number of frames to count.
    `seeding` hands `seed_bit` to the noise. `running` is high until a batch is `counted`. A report
    goes to the transmitter through `byte`, `speaking` and `spoken`.
    """

    clocked = True
    has_reset = True

    def __init__(self, plan: SelfTestPlan) -> None:
        self._plan = plan
        counts = {name: In(width) for name, width in plan.counters.items()}
        super().__init__(
            {
                "command": In(8),
                "heard": In(1),
                "byte": Out(8),
                "speaking": Out(1),
                "spoken": In(1),
                "word": Out(protocol.word_bits(plan)),
                "counted": In(1),
                "clear": Out(1),
                "store": Out(1),
                "seeding": Out(1),
                "seed_bit": Out(1),
                "running": Out(1),
                "passed": Out(1),
                "failed": Out(1),
                **counts,
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        power_on = self._plan.power_on
        argument = self.command[:ARGUMENT_BITS]
        opcode = self.command[ARGUMENT_BITS:]

        # During the power-on test, only a request for a report is answered.
        testing = Signal(init=1)
        obeys = named(m, "obeys", self.heard & ~testing)

        def told(command: Command) -> Value:
            return obeys & (opcode == command)

        clearing = Signal(init=1)
        m.d.sync += clearing.eq(told(Command.CLEAR))

        shifted_word = Signal(len(self.word), init=power_on.frames)
        with m.If(told(Command.SHIFT)):
            m.d.sync += shifted_word.eq(Cat(argument, shifted_word))

        is_running = Signal(init=1)
        with m.If(told(Command.RUN)):
            m.d.sync += is_running.eq(1)
        with m.Elif(told(Command.CLEAR) | (self.counted & ~clearing)):
            m.d.sync += is_running.eq(0)

        has_passed = Signal()
        with m.If(testing & ~is_running):
            agree = Cat(getattr(self, name) == count for name, count in power_on.counts.items())
            m.d.sync += testing.eq(0)
            m.d.sync += has_passed.eq(agree.all())

        storing = register(m, "storing", told(Command.TABLE))
        is_seeding = register(m, "is_seeding", told(Command.SEED))
        seed_is_one = register(m, "seed_is_one", told(Command.SEED) & self.command[0])
        m.d.comb += [
            self.word.eq(shifted_word),
            self.clear.eq(clearing),
            self.running.eq(is_running),
            self.store.eq(storing),
            self.seeding.eq(is_seeding),
            self.seed_bit.eq(seed_is_one),
            self.passed.eq(has_passed),
            self.failed.eq(~testing & ~has_passed),
        ]

        # The CRC of the commands shows the host whether they all arrived.
        asked = named(m, "asked", self.heard & (opcode == Command.REPORT))
        crc = CRC16_XMODEM(data_width=8).create()
        m.submodules.crc = crc
        m.d.comb += [
            crc.data.eq(self.command),
            crc.start.eq(told(Command.CLEAR)),
            crc.valid.eq(obeys & ~asked),
        ]
        self._send_report(m, asked, self._report(testing, crc.crc))
        return m

    def _report(self, testing: Value, commands_crc: Value) -> Value:
        """Return all the fields of a report. Any that is not listed here is a port of its name."""
        values = {
            "magic": Const(protocol.MAGIC, HEADER["magic"]),
            "digest": Const(self._plan.digest, HEADER["digest"]),
            "testing": testing,
            "spare": Const(0, HEADER["spare"]),
            "heard": commands_crc,
        }
        fields = protocol.report_fields(self._plan)
        return Cat(values[name] if name in values else getattr(self, name) for name in fields)

    def _send_report(self, m: Module, asked: Value, report: Value) -> None:
        size = protocol.report_bytes(protocol.report_fields(self._plan))
        byte_number, is_last = counter(m, "byte_number", size, self.spoken)

        is_speaking = Signal()
        finished = self.spoken & is_last
        m.d.sync += is_speaking.eq(Mux(is_speaking, ~finished, asked))

        chosen = named(m, "report", report).word_select(byte_number, 8)
        report_byte = register(m, "report_byte", chosen)
        m.d.comb += self.speaking.eq(is_speaking)
        m.d.comb += self.byte.eq(report_byte)
