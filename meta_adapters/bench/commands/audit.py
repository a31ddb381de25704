"""`meta-adapters audit`: a race on the same functions centred, shifted and rotated."""

import argparse

from meta_adapters.bench.commands import bench

_ENTRANTS = ["ours", "pymoo:CMA-ES", "pymoo:DE"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    bench.add_race_arguments(parser)
    parser.set_defaults(entrants=_ENTRANTS)


def run(args: argparse.Namespace) -> int:
    if args.budget is None and args.budget_per_variable is None:
        args.budget = 5_000
    return bench.run_race("audit", "audit", args)
