"""What `bench`, `fronts` and `audit` share: run a race, and report on it."""

import argparse
import copy
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from meta_adapters.bench.clock import DURATIONS
from meta_adapters.bench.perturbation import DEFAULT_LEVELS, Perturbation
from meta_adapters.bench.racing import checked_settings, race
from meta_adapters.bench.report import Report
from meta_adapters.bench.solvers import parse_solvers
from meta_adapters.bench.store import Settings
from meta_adapters.bench.tables import show
from meta_adapters.cli import arguments

_FOLDER = Path("bench-results")
_WALL_CLOCK_SOLVERS = ["nevergrad:Prism", "nevergrad:CMA", "TwoPointsDE", "NGOpt"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_selection(parser)
    group = parser.add_argument_group("runs")
    add = group.add_mutually_exclusive_group().add_argument
    add("--budget", type=arguments.count, metavar="N", help="evaluations per run")
    add("--budget-per-variable", type=arguments.count, metavar="N", help="N times the dimension")
    add = group.add_mutually_exclusive_group().add_argument
    add("--workers", type=int, metavar="N", help="processes (default: all cores)")
    add("--address", help="a Dask scheduler, such as tcp://scheduler:8786")
    add = group.add_argument
    kinds = ", ".join(str(Perturbation.parse(kind)) for kind in DEFAULT_LEVELS)
    spoil = f"spoil what entrants see, and score what they recommend: {kinds}"
    add("--spoil", metavar="KIND[=LEVEL]", help=spoil)
    workers = "simulate N workers in each run; a list, 1,8,32,128, also plots score against time"
    add("--in-flight", type=arguments.numbers, default=[1], metavar="N", help=workers)
    durations = f"of the simulated evaluations: {', '.join(DURATIONS)} (default: uniform)"
    add("--durations", default="uniform", metavar="KIND", help=durations)
    add("--results", type=Path, metavar="FILE", help=f"store and resume here (default: {_FOLDER}/)")
    add("--redo", action="store_true", help="discard these entrants' stored runs")
    add("--no-isolate", dest="isolate", action="store_false", help="keep a lone worker here")
    add("--no-html", action="store_true", help="do not write the page")
    arguments.add_output(parser)


def run(problems: Any, name: str, args: argparse.Namespace, **more: Any) -> int:
    terms = name, args.budget, args.budget_per_variable, args.spoil
    races = [checked_settings(*terms, n, args.durations) for n in sorted(set(args.in_flight))]
    if len(races) == 1:
        _run_and_publish(problems, races[0], args, more)
        return 0
    from meta_adapters.bench.report.wall_clock import WallClock  # loads matplotlib

    args.entrants = args.entrants or (None if races[0].several else _WALL_CLOCK_SOLVERS)
    # The most workers first: a solver that cannot use them is then refused at once.
    wall_clock = WallClock(
        _run_and_publish(problems, settings, _with_own_files(args, settings.in_flight), more)
        for settings in reversed(races)
    )
    show([wall_clock.table()], args.markdown)
    results = args.results or _default_path(replace(races[0], in_flight=1))
    plot = f"{args.plots or results.with_suffix('')}-wall-clock.{args.plot_format}"
    wall_clock.save_plot(plot)
    print(f"Plot: {plot}", file=sys.stderr if args.markdown else sys.stdout)
    return 0


def _with_own_files(args: argparse.Namespace, in_flight: int) -> argparse.Namespace:
    """A file holds one number of workers, so each race of several gets its own."""
    own, tag = copy.copy(args), f"-{in_flight}-in-flight" * (in_flight > 1)
    for flag in ("results", "html", "csv"):
        if path := getattr(args, flag):
            setattr(own, flag, path.with_stem(path.stem + tag))
    own.plots = args.plots and args.plots + tag
    return own


def _run_and_publish(
    problems: Any, settings: Settings, args: argparse.Namespace, more: dict[str, Any]
) -> Report:
    results = args.results or _default_path(settings)
    args.html = None if args.no_html else args.html or results.with_suffix(".html")
    arguments.check_output(args, results)
    if args.baseline is not None:
        parse_solvers(args.baseline)  # a typo should not wait for the end of the race
    terms = "budget", "budget_per_variable", "spoil", "durations", "redo", "workers", "address"
    more = more | arguments.values(args, *arguments.SELECTION, *terms, "isolate")
    try:
        runs = race(problems, in_flight=settings.in_flight, results=results, **more).runs
    except KeyboardInterrupt:
        again = "the command without --redo" if args.redo else "the same command"
        print(f"Finished runs are in {results}; {again} resumes.", file=sys.stderr)
        raise
    print(f"Results: {results}", file=sys.stderr)
    report = Report(runs, **arguments.values(args, *arguments.SCORING))
    arguments.publish(report, args)
    return report


def _default_path(settings: Settings) -> Path:
    words = [
        f"{settings.suite}-{settings.budget}",
        "per-variable" * settings.per_variable,
        (settings.spoil or "").replace("=", "-"),
        settings.durations * (settings.durations != "uniform"),
        f"{settings.in_flight}-in-flight" * (settings.in_flight > 1),
    ]
    return _FOLDER / f"{'-'.join(filter(None, words))}.jsonl"
