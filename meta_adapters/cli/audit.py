"""`meta-adapters audit`: a race on the same functions centred, shifted and rotated."""

import argparse

from meta_adapters.cli import racing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    racing.add_arguments(parser)
    parser.set_defaults(entrants=["ours", "pymoo:CMA-ES", "pymoo:DE"])


def run(args: argparse.Namespace) -> int:
    if args.budget is None and args.budget_per_variable is None:
        args.budget = 5_000
    return racing.run("audit", "audit", args)
