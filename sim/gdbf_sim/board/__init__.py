"""Counting errors on a board, or on the same gateware in a simulator.

`ports` opens the serial port or starts the simulator, `link` speaks the self-test's protocol over
it, `stream` presents the board's batches to a campaign, and `measuring` puts these together.
"""

from gdbf_sim.board.measuring import BoardResult, measure_board

__all__ = ["BoardResult", "measure_board"]
