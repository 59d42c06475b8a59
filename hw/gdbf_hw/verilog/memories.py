"""RAM and ROM, in the forms that Vivado's UG901 and Quartus's Design Recommendations infer."""

from collections.abc import Callable
from itertools import groupby

from gdbf_hw.verilog.expressions import literal
from gdbf_hw.verilog.layout import Phrase, guarded, indented
from gdbf_hw.verilog.netlist import ONE, Bits
from gdbf_hw.verilog.rtlil import Item

Ports = dict[str, Bits]
_LONGEST_LOOP = 4096
"""Quartus refuses a loop of more than 5,000 turns."""


def contents(memory: Item, initial: Item) -> list[int]:
    """The words that the cell `initial` gives a memory."""
    width, digits = memory.number("width"), initial.fields("connect")["DATA"][0].partition("'")[2]
    return [int(digits[end - width : end], 2) for end in range(len(digits), 0, -width)]


def rom(words: list[int], port: Ports, text: Callable[[Bits], Phrase]) -> list[Phrase]:
    """The statements of a read port. A `case` needs no initial values, which ASIC flows drop."""
    data, width, address = text(port["DATA"]).flat, len(port["DATA"]), len(port["ADDR"]) or 1
    labels = [*(literal(index, address).flat for index in range(len(words))), "default"]
    arms = [
        literal(word, width).within(f"{label}: {data} <= ", ";")
        for label, word in zip(labels, [*words, 0], strict=True)
    ]
    case = [text(port["ADDR"]).within("case (", ")"), *indented(arms), Phrase("endcase")]
    return _enabled(port["EN"], case, text)


def ram(
    name: str, writes: list[Ports], reads: list[Ports], text: Callable[[Bits], Phrase]
) -> list[Phrase]:
    """The statements of a RAM's clocked ports. A read gives the word from before any write."""
    body = []
    for port in writes:
        for enable, group in groupby(enumerate(port["EN"]), lambda pair: pair[1]):
            places = [place for place, _ in group]
            part = f"[{places[-1]}:{places[0]}]" * (len(places) < len(port["DATA"]))
            data = text(port["DATA"][places[0] : places[-1] + 1])
            write = data.within(f"{name}[{text(port['ADDR']).flat}]{part} <= ", ";")
            body += _enabled((enable,), [write], text)
    for port in reads:
        read = text(port["ADDR"]).within(f"{text(port['DATA']).flat} <= {name}[", "];")
        body += _enabled(port["EN"], [read], text)
    return body


def initial_words(name: str, index: str, words: list[int], width: int) -> list[Phrase]:
    """The statements that fill a RAM, so that a simulation shows no X."""
    loops, clear = [], literal(0, width).within(f"{name}[{index}] = ", ";")
    for low in range(0, len(words), _LONGEST_LOOP):
        end = min(low + _LONGEST_LOOP, len(words))
        head = Phrase(f"for ({index} = {low}; {index} < {end}; {index} = {index} + 1)")
        loops += guarded(head, [clear])
    return loops + [
        literal(word, width).within(f"{name}[{i}] = ", ";") for i, word in enumerate(words) if word
    ]


def _enabled(enable: Bits, body: list[Phrase], text: Callable[[Bits], Phrase]) -> list[Phrase]:
    return body if enable == ONE else guarded(text(enable).within("if (", ")"), body)
