"""`meta-adapters fronts`: a race on suites with several objectives."""

import argparse

from meta_adapters.bench.solvers import split_list
from meta_adapters.bench.suites import SUITES, suite_names
from meta_adapters.cli import racing
from meta_adapters.core.checks import resolve

_SUITES = [*(name for name, suite in SUITES.items() if suite.several), "all"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    text = f"any of {', '.join(_SUITES)} (default: engineering)"
    parser.add_argument("--suite", nargs="+", default=["engineering"], metavar="NAME", help=text)
    racing.add_arguments(parser)
    parser.set_defaults(seeds=[1])


def run(args: argparse.Namespace) -> int:
    suites = suite_names(resolve("suite", name, _SUITES) for name in split_list(args.suite))
    args.no_html = args.no_html or not args.html
    return racing.run(suites, suites[0], args)
