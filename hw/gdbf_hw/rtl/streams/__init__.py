"""The stream layer: handshakes, buffers and status, for every core."""
