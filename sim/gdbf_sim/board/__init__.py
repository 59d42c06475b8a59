"""Counting errors on a board, or on the same gateware in a simulator."""
