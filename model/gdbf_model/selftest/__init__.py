"""The model of a board's self-test: its frames, its noise, and what it says on the serial port.

docs/how-to/board.md describes it.
"""
