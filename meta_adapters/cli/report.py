"""`meta-adapters report`: tables, plots and the page from a results file."""

import argparse
from pathlib import Path

from meta_adapters.bench.report import Report
from meta_adapters.cli import arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", type=Path, help="a file that a race wrote")
    arguments.add_selection(parser)
    arguments.add_output(parser)


def run(args: argparse.Namespace) -> int:
    arguments.check_output(args, args.results)
    chosen = arguments.values(args, *arguments.SELECTION, *arguments.SCORING)
    arguments.publish(Report.load(args.results, **chosen), args)
    return 0
