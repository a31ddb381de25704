"""`meta-adapters show`: a page from the log of `minimize` or `pareto`."""

import argparse
import sys
from pathlib import Path

from meta_adapters.core.feasibility import Feasibility
from meta_adapters.run.log import table as tables
from meta_adapters.run.page.sections import render


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, help="a CSV file that log= wrote, or is writing")
    page = "the page (default: the log's name, as .html)"
    parser.add_argument("-o", "--html", type=Path, metavar="FILE", help=page)


def run(args: argparse.Namespace) -> int:
    if not args.log.is_file():
        raise ValueError(f"{args.log} is not a file: give the path that log= was given.")
    page = args.html or args.log.with_suffix(".html")
    if page.exists() and page.samefile(args.log):
        raise ValueError(f"The page would replace the log, {page}: give another path with --html.")
    try:
        table = tables.read(args.log.read_bytes())
    except ValueError as error:
        raise ValueError(f"{args.log} cannot be shown, since {error}") from None
    page.write_text(render(args.log.name, table), encoding="utf-8", errors="replace")
    for doubt in table.by_status(Feasibility()).doubts if table else ():
        print(f"{args.log} may mislead, since {doubt}", file=sys.stderr)
    print(page)
    return 0
