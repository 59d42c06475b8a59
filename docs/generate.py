"""Write the parts of the manual that come from the code, and draw its SVG figures."""

import argparse
import json
import subprocess
from collections import Counter
from pathlib import Path
from typing import NamedTuple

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
    if key.default in ((), ""):
        return "None"
    text = json.dumps(key.default).strip('"')
    return f"`{text}`"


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


class Argument(NamedTuple):
    typed: str
    """The argument as it is typed, with the name of its value."""
    help: str


def arguments_of(command: str) -> list[Argument]:
    parser = argparse.ArgumentParser()
    add_arguments(command, parser)
    arguments = []
    for action in parser._actions:
        if action.dest in ("help", "json"):
            continue
        words = list(action.option_strings[:1])
        if action.nargs != 0:
            choices = action.choices or [action.dest.upper()]
            words.append(str(action.metavar or "|".join(map(str, choices))))
        arguments.append(Argument(" ".join(words), str(action.help) % vars(action)))
    return arguments


def shared_arguments(by_command: dict[str, list[Argument]]) -> set[Argument]:
    """Return those that several commands take. Of a flag's meanings, only the commonest counts."""
    uses = Counter(argument for own in by_command.values() for argument in own)
    commonest: dict[str, Argument] = {}
    for argument, count in uses.most_common():
        if count > 1:
            commonest.setdefault(argument.typed, argument)
    return set(commonest.values())


def bullets(arguments: list[Argument]) -> str:
    return "".join(f"- `{argument.typed}`: {argument.help}\n" for argument in arguments)


def commands_page() -> str:
    by_command = {command: arguments_of(command) for command in COMMANDS}
    shared = shared_arguments(by_command)

    sections = []
    for command, summary in COMMANDS.items():
        section = f"## {command}\n\n{summary[0].upper()}{summary[1:]}.\n"
        arguments = by_command[command]
        taken = [f"`{argument.typed.split()[0]}`" for argument in arguments if argument in shared]
        if taken:
            section += f"It takes {', '.join(taken)}.\n"
        own = [argument for argument in arguments if argument not in shared]
        if own:
            section += "\n" + bullets(own)
        sections.append(section)
    return COMMANDS_PAGE.format(commands="\n".join(sections), shared=bullets(sorted(shared)))


def one_frame() -> list[dict[str, int | str]]:
    """Return each cycle's ports for a frame through the cycle model, with a sink that stalls once.

    A bus has a label while it is valid, and is 0 otherwise.
    """
    design = load_design("tanner-bsc", lanes=80)
    model = CycleModel(design)
    streams = Streams(design)
    beats = streams.pack_samples([int(bit in (0, 31, 62)) for bit in range(155)])
    names = [f"{side}_axis_t{it}" for side in "sm" for it in ("valid", "ready", "last", "data")]

    cycles = []
    sent = 0
    taken = 0
    for cycle in range(11):
        offered = cycle > 0 and sent < len(beats)
        inputs = Inputs(
            s_axis_tvalid=offered,
            s_axis_tdata=beats[sent] if offered else 0,
            s_axis_tlast=offered and sent == len(beats) - 1,
            m_axis_tready=cycle != 7,
        )
        ports = inputs._asdict() | model.outputs._asdict()
        shown: dict[str, int | str] = {name: int(ports[name]) for name in names}
        shown |= dict.fromkeys(["s_axis_tdata", "m_axis_tdata", "m_axis_tuser"], 0)
        if offered:
            shown["s_axis_tdata"] = f"in {sent}"
        if ports["m_axis_tvalid"]:
            status = streams.unpack_status(ports["m_axis_tuser"])
            shown["m_axis_tdata"] = f"out {taken}"
            shown["m_axis_tuser"] = f"{status['iterations']} iterations"
        cycles.append(shown)

        if offered and ports["s_axis_tready"]:
            sent += 1
        if ports["m_axis_tvalid"] and ports["m_axis_tready"]:
            taken += 1
        model.clock(inputs)
    return cycles


def wave(name: str, values: list[int | str]) -> dict[str, object]:
    """Return one signal in WaveDrom's notation."""
    levels = ""
    labels = []
    for before, value in zip([None, *values], values, strict=False):
        if value == before:
            levels += "."
        elif isinstance(value, str):
            levels += "="
            labels.append(value)
        elif name == "s_axis_tdata":
            levels += "x"
        else:
            levels += str(value)
    return {"name": name, "wave": levels, "data": labels}


def waves() -> str:
    """Return WaveDrom's source for the figure of one frame."""
    cycles = one_frame()
    clock = {"name": "clk", "wave": "p".ljust(len(cycles), ".")}
    ports = [wave(name, [cycle[name] for cycle in cycles]) for name in cycles[0]]
    return json.dumps({"signal": [clock, *ports], "head": {"tock": 0}}, indent=1) + "\n"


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
