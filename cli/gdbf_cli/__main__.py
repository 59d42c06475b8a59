"""`python -m gdbf_cli` is the `gdbf` command."""

from gdbf_cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
