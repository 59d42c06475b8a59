"""gdbf simulate"""

import argparse
import dataclasses
import warnings

from gdbf_cli import live_table
from gdbf_cli.arguments import add_design, chosen_design, note_source, positive_float
from gdbf_cli.counting import Counting, add_results
from gdbf_cli.decoder_flags import add_decoder, chosen_decoder
from gdbf_cli.output import note, print_table
from gdbf_cli.simulation import add_period, add_points, add_stop, add_workers, chosen_workers
from gdbf_cli.unused import warn_of_flags, warn_of_keys
from gdbf_model import Design
from gdbf_sim.campaign import Progress, line_rate
from gdbf_sim.campaign.normalisation import lacks_factor, prepared
from gdbf_sim.campaign.reports import Experiment, default_decoder
from gdbf_sim.engines.batches import RETRY
from gdbf_sim.engines.decoders import Decoder, baseline_of
from gdbf_sim.engines.unused import runs_the_rule, unused_keys


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    add_points(parser)
    add_decoder(parser)
    add_period(parser)
    parser.add_argument(
        "--gain",
        type=positive_float,
        default=1.0,
        metavar="G",
        help="scale the received values by this before they are quantised (channel awgn)",
    )
    add_stop(parser)
    add_workers(parser)
    add_results(parser)
    parser.add_argument(
        "--histogram", action="store_true", help="print frames by iterations, latency and queue"
    )


def run(args: argparse.Namespace) -> int:
    design = chosen_design(args, uses_defaults=not args.decoder or runs_the_rule(args.decoder))
    decoder = chosen_decoder(args, default_decoder(design, args.period))
    warn_of_keys(args, unused_keys(design, str(decoder)), f"--decoder {decoder} does not use it")
    if args.json:
        warn_of_flags(args, ["--histogram"], "the JSON always holds the histograms")
    experiment = Experiment(design, decoder, args.seed, args.period, args.gain)
    for point in args.at:
        experiment.stream_at(point)  # A bad point is refused before a factor is searched.
    experiment = dataclasses.replace(experiment, decoder=_with_factor(design, decoder))
    _note_conditions(experiment)
    counting = Counting(args, design, experiment.empty_run())

    def print_more() -> None:
        _print_further_tables(experiment, counting.begun)
        if args.histogram:
            for state in counting.begun:
                _print_histograms(state)

    counting.count(experiment.stream_at, chosen_workers(args), experiment.figures, print_more)
    for caution in experiment.cautions(counting.begun):
        warnings.warn(caution, stacklevel=1)
    return counting.exit_status()


def _with_factor(design: Design, decoder: Decoder) -> Decoder:
    """Return the decoder with a factor if it needs one, and say what a baseline is."""
    baseline = baseline_of(decoder)
    if baseline and lacks_factor(baseline):
        note("searching the factor with the fewest errors near WER 1e-2; --normalisation gives one")
    decoder = prepared(design, decoder)
    if baseline := baseline_of(decoder):
        note(f"the decoder is {baseline.label}")
    return decoder


def _note_conditions(experiment: Experiment) -> None:
    """Say under which conditions the figures will hold."""
    design = experiment.design
    period = experiment.period
    if experiment.decoder == RETRY and design.modes:
        note(f"each frame tries the modes {', '.join(design.mode_names)} in turn; --mode takes one")

    if period:
        for condition in line_rate.conditions(design, period):
            note(condition)
    else:
        note_source(design)

    punctured = len(design.framing.punctured)
    if punctured:
        note(f"nothing is sent for the {punctured:,} punctured bits")


def _print_further_tables(experiment: Experiment, states: list[Progress]) -> None:
    """Print the table of a retry, or that of the queue."""
    if experiment.decoder == RETRY:
        print()
        print_table(live_table.RETRY_HEADER, map(live_table.retry_cells, states))
    if experiment.period:
        print()
        print_table(live_table.LINE_HEADER, map(live_table.line_cells, states))


def _print_histograms(state: Progress) -> None:
    histograms = {"iterations": state.tally.histogram}
    if state.tally.line:
        histograms["latency"] = state.tally.line.latency
        histograms["waiting"] = state.tally.line.queue
    for name, histogram in histograms.items():
        print(f"\nat {state.point:g}")
        print_table((name, "frames", "share", ""), live_table.histogram_rows(histogram))
