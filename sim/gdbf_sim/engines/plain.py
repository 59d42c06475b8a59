"""One frame at a time."""

import numpy as np
from numba import njit

from gdbf_model.randomness import enable_stream


def decode(design, decoder, point, received):
    code, held = design.code, design.arithmetic
    y = received.astype(np.float64) if held.soft else 1.0 - 2.0 * received
    graph = (code.m, code.rows, code.columns)
    if decoder in ("min-sum", "min-sum-4", "bp"):
        if decoder == "bp":
            rate = code.k / code.n
            y = y * (4 * rate * 10 ** (point / 10) if held.soft else np.log((1 - point) / point))
        return _passing(*graph, y, decoder == "bp", 7.0 if decoder == "min-sum-4" else 30.0)
    stream, after, limit = np.ones(0, np.uint8), design.random_after, design.max_iterations
    if decoder == "hardware":
        y = y + 0.5 if held.soft else y * held.channel_weight
        if held.randomised:
            stream = enable_stream(held).copy()
        rule = (float(held.check_weight), float(held.delta), np.array([0.0, *held.momentum, 0]), 1.0)
    elif decoder == "float":
        y = y * design.alpha
        rule = (1.0, design.delta, np.array([0.0, *design.momentum, 0]), design.flip_probability)
    else:
        y, rule = y * 1e-30, (1.0, 0.0, np.zeros(2), 1.0)
    return _flipping(*graph, y, *rule, stream, held.random_bits, after, limit)


@njit(nogil=True)
def _flipping(m, rows, columns, y, weight, delta, rho, p, stream, window, after, limit):
    frames, n = y.shape
    bits, steps, good = (y < 0).astype(np.uint8), np.zeros(frames, np.int32), np.zeros(frames, np.bool_)
    for f in range(frames):
        np.random.seed(f)
        x, age = bits[f], np.full(n, len(rho) - 1)
        while True:
            s, energy = np.zeros(m, np.uint8), np.zeros(n)
            for e in range(len(rows)):
                s[rows[e]] ^= x[columns[e]]
            good[f] = not s.any()
            t = steps[f]
            if good[f] or t == limit:
                break
            for e in range(len(rows)):
                energy[columns[e]] += weight * (1 - 2.0 * s[rows[e]])
            for i in range(n):
                age[i] = min(age[i] + 1, len(rho) - 1)
                energy[i] += y[f, i] * (1 - 2.0 * x[i]) + rho[age[i]]
            threshold = energy.min() + delta
            for i in range(n):
                if energy[i] <= threshold and (
                    t < after
                    or (stream[t - after + i % window] == 1 if len(stream) else np.random.random() < p)
                ):
                    x[i] ^= 1
                    age[i] = 0
            steps[f] += 1
    return bits, steps, good


@njit(nogil=True)
def _passing(m, rows, columns, y, exact, top):
    frames = len(y)
    bits, steps, good = (y < 0).astype(np.uint8), np.zeros(frames, np.int32), np.zeros(frames, np.bool_)
    starts = np.searchsorted(rows, np.arange(m + 1))
    for f in range(frames):
        total, back = y[f].copy(), np.zeros(len(rows))
        while True:
            s = np.zeros(m, np.uint8)
            for e in range(len(rows)):
                s[rows[e]] ^= bits[f, columns[e]]
            good[f] = not s.any()
            if good[f] or steps[f] == 50:
                break
            out = total[columns] - back
            soft = np.tanh(out / 2) if exact else out
            total = y[f].copy()
            for e in range(len(rows)):
                least, product = top, 1.0
                for o in range(starts[rows[e]], starts[rows[e] + 1]):
                    if o != e:
                        least = min(least, abs(out[o]))
                        product *= soft[o] if exact else np.sign(out[o])
                back[e] = 2 * np.arctanh(product * (1 - 1e-12)) if exact else product * least
                total[columns[e]] += back[e]
            for i in range(len(total)):
                bits[f, i] = total[i] < 0 or (total[i] == 0 and y[f, i] < 0)
            steps[f] += 1
    return bits, steps, good
