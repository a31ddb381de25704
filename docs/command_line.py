"""The parser of every subcommand at once, for the reference. The command builds only one."""

import argparse
import importlib

from meta_adapters.cli import COMMANDS


def full_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="meta-adapters")
    subparsers = parser.add_subparsers(metavar="COMMAND")
    for name, summary in COMMANDS.items():
        module = importlib.import_module(f"meta_adapters.cli.{name.replace('list', 'catalogue')}")
        module.add_arguments(subparsers.add_parser(name, help=f"{summary.capitalize()}."))
    return parser
