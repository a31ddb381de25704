"""`meta-adapters reproduce`: the papers' published figures beside measured ones."""

import argparse
import csv
import itertools
import os
from dataclasses import replace
from pathlib import Path

from meta_adapters.bench.pool import run_all
from meta_adapters.bench.reproduce.comparison import CSV_COLUMNS, Comparison
from meta_adapters.bench.reproduce.experiment import Outcome, Setup, perform
from meta_adapters.bench.reproduce.papers import PAPERS
from meta_adapters.bench.reproduce.tables import figures
from meta_adapters.core.checks import resolve
from meta_adapters.problems.cec2010_data import HOW_TO_GET


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paper", nargs="?", help=f"one of {', '.join(PAPERS)} (default: all)")
    add("--full", action="store_true", help="every row, with the paper's run counts; takes hours")
    add("--table", nargs="+", metavar="NAME", help="only these tables, such as 3 or designs")
    add("--problem", nargs="+", metavar="NAME", help="only these problems, such as sphere or g06")
    add("--runs", type=_positive, help="runs per figure")
    add("--budget", type=_positive, help="cut longer runs to this many evaluations, and mark them")
    add("--updating", choices=["deferred", "immediate"], help="immediate is the papers' order")
    add("--seed", type=_positive, default=1, help="the first run's seed (default: 1)")
    add("--data", metavar="PATH", help="CEC 2010's data: the ddmtolab wheel or its folder")
    add("--csv", type=Path, metavar="FILE", help="also write the figures to this file")
    add("--workers", type=_positive, help="processes to use (default: all cores)")
    add("--address", help="run on the Dask cluster with this scheduler address")


def run(args: argparse.Namespace) -> int:
    comparisons = _select(args)
    outcomes: dict[tuple[Setup, int], Outcome] = {}
    # Opened first, since an unwritable path should fail before the runs.
    with open(args.csv or os.devnull, "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(CSV_COLUMNS)
        for each in comparisons:
            wanted = dict.fromkeys(itertools.product(each.setups.values(), each.seeds))
            jobs = [job for job in wanted if job not in outcomes]
            title = f"{each.paper}, table {each.table.name}"
            try:
                outcomes.update(run_all(perform, jobs, title, args.workers, args.address))
            finally:  # after Ctrl-C too, with the runs that finished
                writer.writerows(each.report(outcomes))
                file.flush()
    return 0


def _select(args: argparse.Namespace) -> list[Comparison]:
    """Resolve every name and build every problem, so that bad input fails before any run."""
    papers = [resolve("paper", args.paper, PAPERS)] if args.paper else list(PAPERS)
    names = [table.name for paper in papers for table in PAPERS[paper]]
    names = [resolve("table", name, names) for name in args.table or names]
    tables = [(p, t, figures(p, t)) for p in papers for t in PAPERS[p] if t.name in names]
    known = dict.fromkeys(cell.problem for _, _, cells in tables for cell in cells)
    wanted = [resolve("problem", name, known) for name in args.problem or ()]
    selections = []
    for paper, table, cells in tables:
        subset = wanted or (() if args.full else table.quick_problems)
        chosen = [cell for cell in cells if not subset or cell.problem in subset]
        if not chosen:
            continue
        if table.needs_data and args.data is None:
            reason = f"{paper}, table {table.name} needs --data: {HOW_TO_GET}"
            if args.table or args.problem:
                raise ValueError(reason)
            print(f"Skipped: {reason}.")
            continue
        setups = {cell: _adjusted(table.setup(cell), args) for cell in chosen}
        for setup in setups.values():
            setup.build_problem()
        runs = args.runs or (table.runs if args.full else table.quick_runs)
        selections.append(Comparison(paper, table, setups, range(args.seed, args.seed + runs)))
    return selections


def _adjusted(setup: Setup, args: argparse.Namespace) -> Setup:
    options = dict(setup.options)
    if args.updating and setup.algorithm != "IdeologyAlgorithm":  # which has only one order
        options["updating"] = args.updating
    budget = min(setup.budget, args.budget or setup.budget)
    return replace(setup, options=options, budget=budget, data=args.data)


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)
