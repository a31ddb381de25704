"""`meta-adapters overhead`: our optimizers' own cost, beside the built-ins'."""

import argparse

from meta_adapters.bench.overhead import PARTS, Meter
from meta_adapters.bench.solvers import check_options, parse_solvers, split_list
from meta_adapters.bench.tables import show
from meta_adapters.core.checks import check_int, check_real, resolve


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    ours = "which of ours to measure, with any options (default: all)"
    add("--algorithms", nargs="+", default=["ours"], metavar="NAME", help=ours)
    parts = f"any of {', '.join(PARTS)}, or all (default: the first four)"
    add("--parts", nargs="+", default=list(PARTS)[:4], metavar="PART", help=parts)
    add("--repeats", type=int, default=3, help="take the median of N (default 3)")
    add("--scale", type=float, default=1.0, help="multiply every budget: 0.1 gives a quick look")
    add("--markdown", action="store_true", help="print the tables as Markdown")


def run(args: argparse.Namespace) -> int:
    parts = [resolve("part", p, [*PARTS, "all"]) for p in split_list(args.parts)]
    ours = parse_solvers(args.algorithms)
    for solver in ours:
        if solver.framework != "core":
            raise ValueError(
                f"--algorithms takes ours by their bare names, not {solver.label}; "
                "--parts chooses the frameworks and their peers"
            )
        check_options(solver)
    check_int("--repeats", args.repeats, 1)
    check_real("--scale", args.scale, 0, 100, above=True)
    chosen = PARTS if "all" in parts else dict.fromkeys(parts)
    show((PARTS[part](Meter(ours, args.repeats, args.scale)) for part in chosen), args.markdown)
    return 0
