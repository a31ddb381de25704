"""`meta-adapters list`: the names that the other commands accept."""

import argparse
import inspect

from meta_adapters.algorithms import ALGORITHMS
from meta_adapters.bench.peers import PEERS
from meta_adapters.bench.suites import SUITES
from meta_adapters.bench.tables import Table, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--markdown", action="store_true", help="print the tables as Markdown")


def run(args: argparse.Namespace) -> int:
    ours = [
        (name, (inspect.getdoc(algorithm) or "").partition("\n")[0])
        for name, algorithm in ALGORITHMS.items()
    ]
    usage = (
        "A bare name runs through meta_adapters.minimize; put pymoo:, nevergrad: or optuna: in "
        "front for that framework. Options go in brackets: 'OIO(pop_size=20)'. "
        "The name ours stands for all of them."
    )
    peers = [(label, peer.description, ", ".join(peer.options)) for label, peer in PEERS.items()]
    suites = [(name, suite.description) for name, suite in SUITES.items()]
    tables = [
        Table("Algorithms", ("Name", "Method"), ours, usage, labels=2),
        Table("Peers", ("Name", "Method", "Options"), peers, labels=3),
        Table("Suites", ("Name", "Problems"), suites, labels=2),
    ]
    show(tables, args.markdown)
    return 0
