"""gdbf doctor"""

import argparse
from dataclasses import asdict

from gdbf_cli.output import print_json, print_table
from gdbf_sim.doctor import examine


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit status is 2 if a required tool is missing."


def run(args: argparse.Namespace) -> int:
    findings = examine()
    if args.json:
        print_json({"tools": [asdict(finding) for finding in findings]})
    else:
        print_table(
            ["tool", "state", "needed for", "version, or how to get it"],
            (
                [
                    f.tool,
                    "found" if f.found else "MISSING" if f.required else "optional",
                    f.needed_for,
                    f.detail,
                ]
                for f in findings
            ),
        )
    return 2 if any(f.required and not f.found for f in findings) else 0
