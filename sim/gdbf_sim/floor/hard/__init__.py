"""The method for the paper's rule on the BSC.

A frame's result depends only on its pattern of errors. The word error rate is therefore the sum
over the weights w of the probability of w errors, times the share of the patterns of weight w that
fail. A run estimates those shares (`runs.py`), and they hold for every crossover (`rates.py`).

The rest of `floor` uses this method only through `HardFloor`, in `floor.py`.
"""
