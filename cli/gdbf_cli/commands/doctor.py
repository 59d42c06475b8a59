"""gdbf doctor"""

import argparse
from dataclasses import asdict

from gdbf_cli.output import print_json, print_table
from gdbf_sim.doctor import Finding, examine


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit status is 2 if a required tool is missing."


def run(args: argparse.Namespace) -> int:
    findings = examine()
    if args.json:
        print_json({"tools": [asdict(finding) for finding in findings]})
    else:
        header = ["tool", "state", "needed for", "version, or how to get it"]
        print_table(header, map(_cells, findings))
    lacks_required_tool = any(finding.required and not finding.found for finding in findings)
    return 2 if lacks_required_tool else 0


def _cells(finding: Finding) -> list[str]:
    if finding.found:
        state = "found"
    elif finding.required:
        state = "MISSING"
    else:
        state = "optional"
    return [finding.tool, state, finding.needed_for, finding.detail]
