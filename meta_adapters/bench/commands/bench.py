"""`meta-adapters bench`: run a race and report on it."""

import argparse
import copy
import re
import runpy
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from meta_adapters.bench.clock import DURATIONS
from meta_adapters.bench.commands import arguments
from meta_adapters.bench.entrants import parse_entrants
from meta_adapters.bench.names import resolve
from meta_adapters.bench.racing import checked_settings, race
from meta_adapters.bench.report import Report
from meta_adapters.bench.results import Settings
from meta_adapters.bench.spoil import DEFAULT_LEVELS, Spoil
from meta_adapters.bench.suites import descriptions

_FOLDER = Path("bench-results")
_FRONT_SUITES = ("bbob-biobj", "zdt", "dtlz", "wfg")
_WALL_CLOCK_ENTRANTS = ["nevergrad:Prism", "nevergrad:CMA", "TwoPointsDE", "NGOpt"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("problems")
    source = group.add_mutually_exclusive_group()
    source.add_argument("--suite", help="see `meta-adapters list` (default: bbob, 5-D, instance 1)")
    source.add_argument(
        "--function",
        metavar="FILE.py:NAME",
        help="your own function of one point (give --bounds), Problem or list of Problems",
    )
    group.add_argument(
        "--bounds",
        type=float,
        nargs="+",
        metavar="X",
        help="LOWER UPPER for each variable, or one pair with --dim",
    )
    group.add_argument(
        "--data", metavar="PATH", help="CEC 2010's shifts and rotations, or YAHPO Gym's folder"
    )
    add_race_arguments(parser)


def add_race_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_selection(parser)
    group = parser.add_argument_group("runs")
    budget = group.add_mutually_exclusive_group()
    budget.add_argument("--budget", type=arguments.count, metavar="N", help="evaluations per run")
    budget.add_argument(
        "--budget-per-variable", type=arguments.count, metavar="N", help="N times the dimension"
    )
    group.add_argument(
        "--spoil",
        metavar="KIND[=LEVEL]",
        help="spoil what entrants see, and score the point they recommend: "
        + ", ".join(str(Spoil.parse(kind)) for kind in DEFAULT_LEVELS),
    )
    group.add_argument(
        "--in-flight",
        type=arguments.numbers,
        default=[1],
        metavar="N",
        help="simulate N workers in each run; a list, 1,8,32,128, also plots score against time",
    )
    group.add_argument(
        "--durations",
        default="uniform",
        metavar="KIND",
        help=f"of the simulated evaluations: {', '.join(DURATIONS)} (default: uniform)",
    )
    group.add_argument(
        "--results", type=Path, metavar="FILE", help=f"store and resume here (default: {_FOLDER}/)"
    )
    group.add_argument("--redo", action="store_true", help="discard these entrants' stored runs")
    engine = group.add_mutually_exclusive_group()
    engine.add_argument("--workers", type=int, metavar="N", help="processes (default: all cores)")
    engine.add_argument("--address", help="a Dask scheduler, such as tcp://scheduler:8786")
    group.add_argument("--no-html", action="store_true", help="do not write the page")
    arguments.add_output(parser)


def run(args: argparse.Namespace) -> int:
    if args.function is not None:
        problems, name = _load(args.function)
        return run_race(problems, name, args, bounds=_bounds(args), data=args.data)
    if args.bounds is not None:
        raise ValueError("--bounds applies to --function only; a suite has its own")
    if args.suite is None:
        args.suite, args.dim, args.instances = "bbob", args.dim or [5], args.instances or [1]
    if args.suite.casefold() in _FRONT_SUITES:
        raise ValueError(
            f"{args.suite} has several objectives; run `meta-adapters fronts --suite {args.suite}`"
        )
    suite = resolve("suite", args.suite, descriptions())
    return run_race(suite, suite, args, data=args.data)


def run_race(problems: Any, name: str, args: argparse.Namespace, **more: Any) -> int:
    terms = name, args.budget, args.budget_per_variable, args.spoil
    races = [checked_settings(*terms, n, args.durations) for n in sorted(set(args.in_flight))]
    if len(races) == 1:
        _run_and_publish(problems, races[0], args, more)
        return 0
    from meta_adapters.bench.report.wall_clock import WallClock  # loads matplotlib

    args.entrants = args.entrants or _WALL_CLOCK_ENTRANTS
    # The most workers first: an entrant that cannot use them is then refused at once.
    wall_clock = WallClock(
        _run_and_publish(problems, settings, _with_own_files(args, settings.in_flight), more)
        for settings in reversed(races)
    )
    if args.markdown:
        print(wall_clock.markdown())
    else:
        wall_clock.print()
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
        parse_entrants(args.baseline)  # a typo should not wait for the end of the race
    try:
        runs = race(
            problems,
            args.entrants,
            budget=args.budget,
            budget_per_variable=args.budget_per_variable,
            spoil=args.spoil,
            seeds=args.seeds,
            dim=args.dim,
            instances=args.instances,
            include=arguments.patterns(args.include),
            exclude=arguments.patterns(args.exclude),
            in_flight=settings.in_flight,
            durations=args.durations,
            results=results,
            redo=args.redo,
            workers=args.workers,
            address=args.address,
            **more,
        ).runs
    except KeyboardInterrupt:
        again = "the command without --redo" if args.redo else "the same command"
        print(f"Finished runs are in {results}; {again} resumes.", file=sys.stderr)
        raise
    print(f"Results: {results}", file=sys.stderr)
    report = Report(runs, tolerance=args.tolerance, relative=args.relative, baseline=args.baseline)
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


def _load(reference: str) -> tuple[Any, str]:
    match = re.fullmatch(r"(.+):(\w+)", reference)
    if match is None or not Path(match[1]).is_file():
        raise ValueError(f"--function {reference!r} must be FILE.py:NAME, and the file must exist")
    # As under `python FILE.py`, it can import its neighbours.
    sys.path.insert(0, str(Path(match[1]).resolve().parent))
    try:
        contents = runpy.run_path(match[1])
    except Exception as error:
        raise ValueError(f"{match[1]} does not run: {type(error).__name__}: {error}") from error
    public = [name for name in contents if not name.startswith("__")]
    name = match[2] if match[2] in contents else resolve(f"name in {match[1]}", match[2], public)
    return contents[name], f"{Path(match[1]).stem}-{name}"


def _bounds(args: argparse.Namespace) -> list[tuple[float, float]] | None:
    """Build the box, using up `--dim`."""
    if args.bounds is None:
        return None
    if len(args.bounds) % 2:
        raise ValueError(f"--bounds has {len(args.bounds)} numbers; give LOWER UPPER pairs")
    pairs = list(zip(args.bounds[::2], args.bounds[1::2], strict=True))
    dims, args.dim = args.dim or [len(pairs)], None
    if len(dims) > 1 or len(pairs) not in (1, dims[0]):
        raise ValueError(f"--dim {dims} does not fit --bounds; give one dimension and one pair")
    return pairs * int(dims[0]) if len(pairs) == 1 else pairs
