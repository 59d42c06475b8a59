"""RAM and ROM, in the forms that Vivado's UG901 and Quartus's Design Recommendations infer."""

from itertools import groupby

from gdbf_hw.verilog.bits import ONE, Bits
from gdbf_hw.verilog.expressions import Expressions, literal
from gdbf_hw.verilog.layout import Phrase, block, case_statement, guarded, if_statement
from gdbf_hw.verilog.rtlil import Item, digits_of

MemoryPort = dict[str, Bits]
"""The signals `ADDR`, `DATA` and `EN` of a read port or a write port."""

_LONGEST_LOOP = 4096
"""Quartus refuses a loop of more than 5,000 turns."""
_DEEPEST_CLEARED = 512
"""Synthesis is shown the clearing of a RAM of up to this many words."""


def contents(memory: Item, initialiser: Item) -> list[int]:
    """Return the words with which the cell `initialiser` fills a memory."""
    width = memory.width
    digits = digits_of(initialiser.connections["DATA"][0])  # The last digits are the first word.
    return [int(digits[end - width : end], 2) for end in range(len(digits), 0, -width)]


def rom_read(expressions: Expressions, words: list[int], port: MemoryPort) -> list[Phrase]:
    """Return a ROM's read port as a `case`. That needs no initial values, which ASIC flows drop."""
    data = expressions.of(port["DATA"]).flat
    data_bits = len(port["DATA"])
    address_bits = max(len(port["ADDR"]), 1)

    arms = []
    for address, word in enumerate(words):
        label = literal(address, address_bits).flat
        arms.append(literal(word, data_bits).within(f"{label}: {data} <= ", ";"))
    arms.append(literal(0, data_bits).within(f"default: {data} <= ", ";"))
    case = case_statement(expressions.of(port["ADDR"]), arms)
    return _enabled(expressions, port["EN"], case)


def ram_write(expressions: Expressions, name: str, port: MemoryPort) -> list[Phrase]:
    """Return a RAM's write port, as a statement for each stretch of bits that share an enable."""
    statements = []
    low = 0
    for enable, group in groupby(port["EN"]):
        high = low + len(list(group))
        data = expressions.of(port["DATA"][low:high])
        target = f"{name}[{expressions.of(port['ADDR']).flat}]"
        if high - low < len(port["DATA"]):
            target += f"[{high - 1}:{low}]"
        write = data.within(f"{target} <= ", ";")
        statements += _enabled(expressions, (enable,), [write])
        low = high
    return statements


def ram_read(expressions: Expressions, name: str, port: MemoryPort) -> list[Phrase]:
    """Return a RAM's clocked read port, which gives the word from before any write."""
    address = expressions.of(port["ADDR"])
    data = expressions.of(port["DATA"]).flat
    read = address.within(f"{data} <= {name}[", "];")
    return _enabled(expressions, port["EN"], [read])


def unclocked_read(expressions: Expressions, name: str, port: MemoryPort) -> Phrase:
    address = expressions.of(port["ADDR"])
    data = expressions.of(port["DATA"]).flat
    return address.within(f"assign {data} = {name}[", "];")


def initial_block(name: str, index: str, words: list[int], width: int) -> list[Phrase]:
    """Return the `initial` block that fills a RAM, and hide it from synthesis if it is a burden.

    Yosys unrolls the block word by word, which takes minutes for a few thousand words and grows
    faster than the depth. No result depends on a word that was cleared and never written, since a
    reset does not clear a RAM either. So only a simulator need see a deep RAM being cleared.
    """
    lines = block("initial", _initial_words(name, index, words, width))
    if len(words) <= _DEEPEST_CLEARED or any(words):
        return lines
    return [Phrase("`ifndef SYNTHESIS"), *lines, Phrase("`endif")]


def _initial_words(name: str, index: str, words: list[int], width: int) -> list[Phrase]:
    """Return the statements that fill a RAM, so that a simulation shows no X.

    Loops over the variable `index` clear every word, and then the words that are not 0 are set.
    """
    statements = []
    clear = literal(0, width).within(f"{name}[{index}] = ", ";")
    for low in range(0, len(words), _LONGEST_LOOP):
        end = min(low + _LONGEST_LOOP, len(words))
        head = Phrase(f"for ({index} = {low}; {index} < {end}; {index} = {index} + 1)")
        statements += guarded(head, [clear])

    for address, word in enumerate(words):
        if word:
            statements.append(literal(word, width).within(f"{name}[{address}] = ", ";"))
    return statements


def _enabled(expressions: Expressions, enable: Bits, body: list[Phrase]) -> list[Phrase]:
    if enable == ONE:
        return body
    return if_statement(expressions.of(enable), body)
