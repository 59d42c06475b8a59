"""The method for hard input on the BSC.

A frame's result depends only on its pattern of errors. The word error rate is therefore the sum
over the weights w of the probability of w errors, times the share of the patterns of weight w that
fail. A run estimates those shares (`runs.py`), and they hold for every crossover (`rates.py`).

The rest of `floor` uses this method only through the names below.
"""

from gdbf_sim.floor.hard.rates import estimate, mean_rate
from gdbf_sim.floor.hard.runs import HardRun
from gdbf_sim.floor.hard.samples import Sample, read_sample
from gdbf_sim.floor.hard.scope import CHANNEL, check_crossover, check_design, rule_doubt
from gdbf_sim.floor.hard.shrinking import all_fail, received_frames
from gdbf_sim.floor.hard.sites import Site, likeliest, read_site

__all__ = [
    "CHANNEL",
    "HardRun",
    "Sample",
    "Site",
    "all_fail",
    "check_crossover",
    "check_design",
    "estimate",
    "likeliest",
    "mean_rate",
    "read_sample",
    "read_site",
    "received_frames",
    "rule_doubt",
]
