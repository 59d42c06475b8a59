"""Write the parts of the manual that come from the code, and draw its SVG figures."""

import argparse
import json
import subprocess
from collections import Counter
from pathlib import Path

from gdbf_cli.commands import COMMANDS
from gdbf_cli.main import add_arguments
from gdbf_model import CycleModel, Inputs, Streams, load_design
from gdbf_model.design.keys import GROUPS
from gdbf_model.keys.declaration import Key, keys_of
from gdbf_model.rules.paper.defaults import HARD, SOFT, Parameters

DOCS = Path(__file__).parent
KEYS = """\
# Keys

<!-- docs/generate.py writes this page from the keys' declarations. -->

These are the keys of a [design](designs.md). Those of the last three groups never change what
becomes of a frame, except that one may give way in a queue.

{groups}
## Defaults

`name` is `gdbf_` and the file's name. `lanes` is 24, or N if that is less. `random_bits` is 63, or
511 without momentum. The parameters of the paper's rule come from the row nearest to the code's
mean column weight. All rows but the fourth are the paper's Table I. The layered rule has
[its own](../explanation/rules.md#the-defaults).

{defaults}"""
COMMANDS_PAGE = """\
# Commands

<!-- docs/generate.py writes this page from the commands' own help. -->

Every command has `--help` and `--json`. The exit status is 0 when it is done, 1 when a check
failed, and 2 for bad input or a missing tool. Flags without a description are
[shared by several commands](#shared-flags).

{commands}
## Shared flags

{shared}"""


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = [f"| {' | '.join(cells)} |\n" for cells in (header, *rows)]
    return "".join([lines[0], "|---" * len(header) + "|\n", *lines[1:]])


def default_of(key: Key) -> str:
    if not key.has_default:
        return "[Below](#defaults)"
    return "None" if key.default in ((), "") else "`" + json.dumps(key.default).strip('"') + "`"


def keys_page() -> str:
    groups = []
    for group in GROUPS:
        title, _, subject = str(group.__doc__).partition(": ")
        rows = [
            [f"`{name}`", key.meaning, str(key.kind), default_of(key)]
            for name, key in keys_of(group).items()
        ]
        keys = table(["Key", "Meaning", "Range", "Default"], rows)
        groups.append(f"## {title}\n\nThese keys set {subject}\n\n{keys}")
    rows = [
        [f"`{channel}`", str(weight), *map(json.dumps, values)]
        for channel, by_weight in (("bsc", HARD), ("awgn", SOFT))
        for weight, values in by_weight.items()
    ]
    defaults = table(
        ["`channel`", "Column weight", *(f"`{key}`" for key in Parameters._fields)], rows
    )
    return KEYS.format(groups="\n".join(groups), defaults=defaults)


def arguments_of(command: str) -> list[tuple[str, str]]:
    """Each argument as it is typed, with its help."""
    parser, arguments = argparse.ArgumentParser(), []
    add_arguments(command, parser)
    for action in parser._actions:
        if action.dest not in ("help", "json"):
            value = action.metavar or "|".join(map(str, action.choices or [action.dest.upper()]))
            typed = [*action.option_strings[:1], *([str(value)] if action.nargs != 0 else [])]
            arguments.append((" ".join(typed), str(action.help) % vars(action)))
    return arguments


def commands_page() -> str:
    arguments = {command: arguments_of(command) for command in COMMANDS}
    uses = Counter(argument for own in arguments.values() for argument in own)
    # Where a flag has several meanings, only the commonest is shared.
    shared = dict(it for it, count in reversed(uses.most_common()) if count > 1).items()

    def items(chosen: list[tuple[str, str]]) -> str:
        return "".join(f"- `{typed}`: {text}\n" for typed, text in chosen)

    sections = []
    for command, summary in COMMANDS.items():
        taken = [f"`{it[0].split()[0]}`" for it in arguments[command] if it in shared]
        parts = [f"## {command}\n", f"{summary[0].upper()}{summary[1:]}.\n"]
        parts[1] += f"It takes {', '.join(taken)}.\n" * bool(taken)
        parts.append(items([it for it in arguments[command] if it not in shared]))
        sections.append("\n".join(filter(None, parts)))
    return COMMANDS_PAGE.format(commands="\n".join(sections), shared=items(sorted(shared)))


def waves() -> str:
    """WaveDrom's source for one frame through the cycle model, with a sink that stalls once."""
    design = load_design("tanner-bsc", lanes=80)
    model, streams = CycleModel(design), Streams(design)
    beats = streams.pack_samples([int(bit in (0, 31, 62)) for bit in range(155)])
    names = [f"{side}_axis_t{it}" for side in "sm" for it in ("valid", "ready", "last", "data")]
    cycles, sent, taken = [], 0, 0
    for cycle in range(11):
        offered = cycle > 0 and sent < len(beats)
        inputs = Inputs(
            s_axis_tvalid=offered,
            s_axis_tdata=beats[sent] if offered else 0,
            s_axis_tlast=offered and sent == len(beats) - 1,
            m_axis_tready=cycle != 7,
        )
        ports = inputs._asdict() | model.outputs._asdict()
        status = streams.unpack_status(ports["m_axis_tuser"])
        labels = {"s_axis_tdata": offered and f"in {sent}"}
        labels["m_axis_tdata"] = ports["m_axis_tvalid"] and f"out {taken}"
        labels["m_axis_tuser"] = ports["m_axis_tvalid"] and f"{status['iterations']} iterations"
        cycles.append({name: int(ports[name]) for name in names} | labels)
        sent += offered and ports["s_axis_tready"]
        taken += ports["m_axis_tvalid"] and ports["m_axis_tready"]
        model.clock(inputs)

    signals = [{"name": "clk", "wave": "p".ljust(len(cycles), ".")}]
    for name in cycles[0]:
        wave, data, last = "", [], None
        for value in (ports[name] for ports in cycles):
            idle = "x" if name == "s_axis_tdata" else "0"
            level = "=" if isinstance(value, str) else "1" if value else idle
            wave += "." if value == last else level
            data += [value] * (wave[-1] == "=")
            last = value
        signals.append({"name": name, "wave": wave, "data": data})
    return json.dumps({"signal": signals, "head": {"tock": 0}}, indent=1) + "\n"


def texts() -> dict[Path, str]:
    return {
        DOCS / "reference" / "keys.md": keys_page(),
        DOCS / "reference" / "commands.md": commands_page(),
        DOCS / "figures" / "waves.json": waves(),
    }


def main() -> None:
    import wavedrom

    argparse.ArgumentParser(description=__doc__).parse_args()
    for path, text in texts().items():
        path.write_text(text, encoding="utf-8")
    drawing = wavedrom.render(waves())
    drawing["style"] = "background: white"
    drawing.saveas(DOCS / "figures" / "waves.svg")
    for source in (DOCS / "figures").glob("*.dot"):
        subprocess.run(["dot", "-Tsvg", source, "-o", source.with_suffix(".svg")], check=True)


if __name__ == "__main__":
    main()
