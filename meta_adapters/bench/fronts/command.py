"""`meta-adapters fronts`: race optimizers on problems with several objectives."""

import argparse
import math
import sys
from pathlib import Path

from meta_adapters.bench.commands import arguments
from meta_adapters.bench.fronts import biobj
from meta_adapters.bench.fronts.entrants import OURS, PEERS, read_entrants
from meta_adapters.bench.fronts.racing import Job, race
from meta_adapters.bench.fronts.standings import Standings
from meta_adapters.bench.fronts.suites import SUITES, names
from meta_adapters.bench.names import resolve
from meta_adapters.bench.racing import MAX_RUNS
from meta_adapters.bench.report.report import PLOT_FORMATS
from meta_adapters.bench.suites import select_names
from meta_adapters.bench.tables import show

# A run keeps every result in memory.
_MAX_BUDGET = 10_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("who and what")
    group.add_argument(
        "--suite",
        nargs="+",
        default=["engineering"],
        metavar="NAME",
        help=f"any of {', '.join(SUITES)}, or all (default: engineering)",
    )
    group.add_argument(
        "--entrants",
        nargs="+",
        default=["Prism", "pymoo:peers"],
        metavar="NAME",
        help=f"any of {', '.join(OURS + PEERS)}, as in 'pymoo:GDE3(pop_size=20)'; or the groups "
        "pymoo:peers and optuna:peers (default: Prism pymoo:peers)",
    )
    group.add_argument(
        "--instances", type=arguments.numbers, default=[1], metavar="I", help="1 or 11-15"
    )
    group.add_argument(
        "--seeds", type=arguments.seeds, default=[1], metavar="S", help="a count, or a range: 4-6"
    )
    for flag, verb in (("--include", "keep only"), ("--exclude", "leave out")):
        group.add_argument(
            flag, nargs="+", default=[], metavar="PROBLEM", help=f"{verb} these names or patterns"
        )
    group = parser.add_argument_group("runs")
    group.add_argument(
        "--budget", type=arguments.count, default=200, metavar="N", help="evaluations (default 200)"
    )
    group.add_argument(
        "--results",
        type=Path,
        metavar="FILE",
        help="store and resume here (default: bench-results/)",
    )
    group.add_argument("--redo", action="store_true", help="discard these entrants' stored runs")
    engine = group.add_mutually_exclusive_group()
    engine.add_argument("--workers", type=int, metavar="N", help="processes (default: all cores)")
    engine.add_argument("--address", help="a Dask scheduler, such as tcp://scheduler:8786")
    group = parser.add_argument_group("output")
    group.add_argument("--details", action="store_true", help="also print a table by problem")
    group.add_argument("--markdown", action="store_true", help="print the tables as Markdown")
    group.add_argument("--plots", metavar="PREFIX", help="draw the fronts in PREFIX-SUITE.png")
    group.add_argument("--plot-format", choices=PLOT_FORMATS, default="png")


def run(args: argparse.Namespace) -> int:
    jobs = _jobs(args)
    path = args.results or Path("bench-results", f"fronts-{args.budget}.jsonl")
    try:
        standings = Standings(race(jobs, path, args.redo, args.workers, args.address))
    except KeyboardInterrupt:
        print(f"Finished runs are in {path}; run it again, without --redo.", file=sys.stderr)
        raise
    print(f"Results: {path}", file=sys.stderr)
    show(standings.tables(args.details), args.markdown)
    if args.plots:
        from meta_adapters.bench.fronts.plots import save_plots  # loads matplotlib

        for plot in save_plots(standings, args.plots, args.plot_format):
            print(f"Plot: {plot}", file=sys.stderr if args.markdown else sys.stdout)
    return 0


def _jobs(args: argparse.Namespace) -> list[Job]:
    if not 1 <= args.budget <= _MAX_BUDGET:
        raise ValueError(f"--budget {args.budget} must be from 1 to {_MAX_BUDGET:,}")
    if 0 in args.instances:
        raise ValueError("--instances 0 does not exist; they start at 1")
    if args.workers is not None and args.workers < 1:
        raise ValueError(f"--workers {args.workers} must be at least 1; omit it to use all cores")
    entrants, problems = read_entrants(args.entrants, args.budget), _problems(args)
    instances, seeds = dict.fromkeys(args.instances), dict.fromkeys(args.seeds)
    if (total := math.prod(map(len, (entrants, problems, instances, seeds)))) > MAX_RUNS:
        raise ValueError(f"this race has {total:,} runs, above {MAX_RUNS:,}; give fewer seeds")
    return [
        Job(entrant, suite, problem, instance, seed, args.budget)
        for seed in seeds
        for instance in instances
        for problem, suite in problems.items()
        for entrant in entrants
    ]


def _problems(args: argparse.Namespace) -> dict[str, str]:
    """The chosen problems, each with its suite. `--include` reaches all of bbob-biobj."""
    suites = [resolve("suite", name, [*SUITES, "all"]) for name in arguments.patterns(args.suite)]
    include, exclude = arguments.patterns(args.include), arguments.patterns(args.exclude)
    known = {
        name: suite
        for suite in (SUITES if "all" in suites else suites)
        for name in (biobj.NAMES if include and suite == "bbob-biobj" else names(suite))
    }
    chosen = select_names(known, include, exclude)
    return {name: suite for name, suite in known.items() if name in chosen}
