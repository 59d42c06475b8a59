"""Control flow inside a kernel."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import DTypeLike

from gdbf_sim.engines.jit.values import Operand, Value, Variable, constant, llvm_type


class Builder:
    """Writes the body of one function. `vector_bytes` is the width of the CPU's registers."""

    def __init__(self, function: Any, vector_bytes: int) -> None:
        self.vector_bytes = vector_bytes
        entry, body = function.append_basic_block(), function.append_basic_block()
        # LLVM keeps a variable in a register only if the entry block reserves it.
        self._entry = ir.IRBuilder(entry)
        self._entry.position_before(self._entry.branch(body))
        self.code = ir.IRBuilder(body)

    def constant(self, number: float, dtype: DTypeLike = np.int64, lanes: int = 0) -> Value:
        return constant(self.code, number, dtype, lanes)

    def variable(self, start: Operand) -> Variable:
        value = start if isinstance(start, Value) else self.constant(start)
        place = self._entry.alloca(llvm_type(value.dtype, value.lanes))
        variable = Variable(self.code, place, value.dtype, value.lanes)
        variable.set(value)
        return variable

    @contextmanager
    def when(self, condition: Value) -> Iterator[None]:
        with self.code.if_then(condition.ir):
            yield

    @contextmanager
    def repeat(self, condition: Callable[[], Value]) -> Iterator[None]:
        """A while loop."""
        test, body, after = (self.code.append_basic_block() for _ in range(3))
        self.code.branch(test)
        self.code.position_at_end(test)
        self.code.cbranch(condition().ir, body, after)
        self.code.position_at_end(body)
        yield
        self.code.branch(test)
        self.code.position_at_end(after)

    @contextmanager
    def loop(self, start: Operand, stop: Operand, step: int = 1) -> Iterator[Value]:
        """A loop over `range(start, stop, step)`."""
        index = self.variable(start)
        end = index.coerced(stop)
        with self.repeat(lambda: index < end if step > 0 else index > end):
            yield index.get()
            index.set(index + step)

    def unrolled(self, start: Value, stop: Value, step: int, times: int) -> Iterator[Value]:
        """Like `loop`, for Python's `for`: the body is written `times` over, then for the rest."""
        index, end = self.variable(start), stop - (times - 1) * step
        if times > 1:
            with self.repeat(lambda: index < end if step > 0 else index > end):
                yield from (index + copy * step for copy in range(times))
                index.set(index + times * step)
        with self.loop(index, stop, step) as rest:
            yield rest

    @contextmanager
    def ones(self, word: Value) -> Iterator[Value]:
        """A loop over the places of a word's set bits, lowest first."""
        left = self.variable(word)
        with self.repeat(lambda: left.differs(0)):
            yield left.lowest_one()
            left.set(left & (left - 1))

    def leave_if(self, condition: Value) -> None:
        """Return from the kernel."""
        with self.when(condition):
            self.code.ret_void()
