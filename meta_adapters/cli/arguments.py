"""Arguments and output that several subcommands share."""

import argparse
import re
import sys
from pathlib import Path
from typing import Any

from meta_adapters.bench.report import Report
from meta_adapters.bench.report.report import PLOT_FORMATS
from meta_adapters.bench.tables import show
from meta_adapters.core.checks import check_real

# The arguments that choose runs and score them, by their names in `race` and `Report`.
SELECTION = ("entrants", "dim", "instances", "seeds", "include", "exclude")
SCORING = ("tolerance", "relative", "baseline")
_MAX_RANGE = 100_000


def numbers(text: str) -> list[int]:
    """Read `3`, `1-5` or `1,4,7-9`."""
    found: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d+)(?:-(\d+))?\s*", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span or span.stop - span.start > _MAX_RANGE:
            raise argparse.ArgumentTypeError(f"cannot read {text!r}; write it like 3, 1-5 or 1,4,7")
        found += span
    return found


def seeds(text: str) -> list[int]:
    """A single number is a count."""
    if text.isdigit() and not int(text):
        raise argparse.ArgumentTypeError("0 seeds is no run; give a count, or 0-0 for seed 0")
    return numbers(f"1-{text}" if text.isdigit() else text)


def count(text: str) -> int:
    """Read `10000`, `10,000` or `1e4`."""
    grouped = re.fullmatch(r"\d{1,3}(,\d{3})+", text)
    if grouped or re.fullmatch(r"\d+(e\d)?", text):
        return int(float(text.replace(",", "")))
    raise argparse.ArgumentTypeError(f"cannot read {text!r}; write a whole number like 5000 or 1e4")


def add_selection(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("who and what").add_argument
    names = "such as OIO, pymoo:DE, optuna:ours or 'OIO(pop_size=20)'; see `meta-adapters list`"
    add("--entrants", nargs="+", metavar="NAME", help=names)
    add("--dim", type=numbers, metavar="D", help="dimensions: 10 or 5,10,20")
    add("--instances", type=numbers, metavar="I", help="instance numbers: 1 or 11-15")
    add("--seeds", type=seeds, metavar="S", help="a count (5), or the seeds themselves (101-105)")
    for flag, verb in (("--include", "keep only"), ("--exclude", "leave out")):
        add(flag, nargs="+", default=[], metavar="PROBLEM", help=f"{verb} these names or patterns")


def values(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names}


def add_output(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--details", action="store_true", help="also print tables by function")
    add("--markdown", action="store_true", help="print the tables as Markdown")
    add("--html", type=Path, metavar="FILE", help="write the page here")
    add("--csv", type=Path, metavar="FILE", help="write one row per run")
    add("--plots", metavar="PREFIX", help="write PREFIX-targets.png and the others")
    add("--plot-format", choices=PLOT_FORMATS, default="png")
    add("--tolerance", type=float, default=1e-4, help="error that counts as success (default 1e-4)")
    add(
        "--relative",
        action=argparse.BooleanOptionalAction,
        help="take the tolerance relative to the best known value (default: for cutest only)",
    )
    add("--baseline", metavar="NAME", help="test against it (default: the leader)")


def check_output(args: argparse.Namespace, results: Path) -> None:
    check_real("tolerance", args.tolerance, 0)
    for flag, path in (("--html", args.html), ("--csv", args.csv)):
        if path is not None and path.resolve() == results.resolve():
            raise ValueError(f"{flag} {path} would overwrite the results file; choose another name")


def publish(report: Report, args: argparse.Namespace) -> None:
    """Print the tables and write the files that `add_output`'s arguments ask for."""
    show(report.tables(args.details), args.markdown)
    # Markdown is for pasting, so it gets standard output to itself.
    notices = sys.stderr if args.markdown else sys.stdout
    if args.csv:
        report.save_csv(args.csv)
        print(f"CSV: {args.csv}", file=notices)
    if args.plots:
        for path in report.save_plots(args.plots, args.plot_format):
            print(f"Plot: {path}", file=notices)
    if args.html:
        report.save_html(args.html)
        print(f"Report: {args.html.resolve()}", file=notices)
