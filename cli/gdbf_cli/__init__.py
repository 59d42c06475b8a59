"""The `gdbf` command. It has no public Python names."""
