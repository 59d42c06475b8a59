"""Parity-check matrices: their algebra, their structure, and the ones that are built in."""
