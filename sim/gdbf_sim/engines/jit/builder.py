"""Control flow inside a kernel."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import DTypeLike

from gdbf_sim.engines.jit.values import Operand, Value, Variable, constant, llvm_type


class Builder:
    """Writes the body of one function. `vector_bytes` is the width of the CPU's registers."""

    def __init__(self, function: Any, vector_bytes: int) -> None:
        self.vector_bytes = vector_bytes
        entry = function.append_basic_block()
        body = function.append_basic_block()
        # LLVM keeps a variable in a register only if the entry block reserves it.
        self._entry = ir.IRBuilder(entry)
        self._entry.position_before(self._entry.branch(body))
        self.code = ir.IRBuilder(body)

    @property
    def vector_words(self) -> int:
        """The number of 64-bit words in a register."""
        return self.vector_bytes // 8

    def constant(self, number: float, dtype: DTypeLike = np.int64, lanes: int = 0) -> Value:
        return constant(self.code, number, dtype, lanes)

    def variable(self, start: Operand) -> Variable:
        """Return a new variable with the type and the value of `start`."""
        value = start if isinstance(start, Value) else self.constant(start)
        place = self._entry.alloca(llvm_type(value.dtype, value.lanes))
        variable = Variable(self.code, place, value.dtype, value.lanes)
        variable.set(value)
        return variable

    @contextmanager
    def when(self, condition: Value) -> Iterator[None]:
        """Run the body if the condition holds."""
        with self.code.if_then(condition.ir):
            yield

    @contextmanager
    def repeat(self, condition: Callable[[], Value]) -> Iterator[None]:
        """Run the body for as long as the condition holds."""
        test = self.code.append_basic_block()
        body = self.code.append_basic_block()
        after = self.code.append_basic_block()
        self.code.branch(test)

        self.code.position_at_end(test)
        self.code.cbranch(condition().ir, body, after)

        self.code.position_at_end(body)
        yield
        self.code.branch(test)

        self.code.position_at_end(after)

    def forever(self) -> AbstractContextManager[None]:
        """Run the body until it leaves the kernel."""
        return self.repeat(lambda: self.constant(1, np.bool_))

    @contextmanager
    def loop(self, start: Operand, stop: Operand, step: int = 1) -> Iterator[Value]:
        """Loop over `range(start, stop, step)`."""
        index = self.variable(start)
        with self._until(index, index.coerced(stop), step):
            yield index.get()
            index.set(index + step)

    def unrolled(self, start: Value, stop: Value, step: int, times: int) -> Iterator[Value]:
        """Loop over `range(start, stop, step)` with the body written out `times` over.

        Use it with Python's `for`. A plain loop follows, for the steps that are left.
        """
        index = self.variable(start)
        end = stop - (times - 1) * step
        if times > 1:
            with self._until(index, end, step):
                for copy in range(times):
                    yield index + copy * step
                index.set(index + times * step)
        with self.loop(index, stop, step) as rest:
            yield rest

    def _until(self, index: Variable, end: Value, step: int) -> AbstractContextManager[None]:
        if step > 0:
            return self.repeat(lambda: index < end)
        return self.repeat(lambda: index > end)

    @contextmanager
    def ones(self, word: Value) -> Iterator[Value]:
        """Loop over the places of a word's set bits, lowest first."""
        left = self.variable(word)
        with self.repeat(lambda: left.differs(0)):
            yield left.lowest_one()
            left.set(left & (left - 1))

    def leave_if(self, condition: Value) -> None:
        """Return from the kernel if the condition holds."""
        with self.when(condition):
            self.code.ret_void()
