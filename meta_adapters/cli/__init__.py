"""The `meta-adapters` command: hands each subcommand to its module.

A subcommand's module offers `add_arguments(parser)` and `run(args) -> int`. Only the chosen one
is imported, so `--help` is instant and works without the `bench` extra.
"""

import argparse
import importlib
import os
import sys
import warnings
from collections.abc import Sequence

from meta_adapters.core.checks import resolve

COMMANDS = {
    "bench": "race optimizers on a suite or on your own function",
    "fronts": "race optimizers on problems with several objectives",
    "audit": "measure how much optimizers lose off-centre and rotated",
    "report": "make tables, plots and a page from a results file",
    "overhead": "measure CPU time per evaluation beside the built-ins",
    "reproduce": "print the papers' published figures beside measured ones",
    "show": "make a page from the log of minimize or pareto",
    "list": "show algorithms, peers and suites",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return _dispatch(words)
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        if package == "meta_adapters":
            raise
        if error.__cause__:  # From `require`, which has said what to install.
            return _fail(str(error))
        return _fail(
            f"{error}. This command needs the bench extra: "
            'run pip install ".[bench]" in your clone of meta_adapters.'
        )
    except BrokenPipeError:
        # The reader (`| head`) has left; stop the interpreter's last flush from complaining.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, OSError, ImportError) as error:
        return _fail(str(error))
    except KeyboardInterrupt:
        print("meta-adapters: interrupted", file=sys.stderr)
        return 130


def _dispatch(words: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="meta-adapters", description="Measure black-box optimizers against each other."
    )
    subparsers = parser.add_subparsers(metavar="COMMAND")
    parsers = {
        name: subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        for name, summary in COMMANDS.items()
    }
    if not words or words[0].startswith("-"):
        parser.parse_args(words)
        parser.print_help()
        return 0
    name = resolve("command", words[0], COMMANDS)
    module = importlib.import_module(f"{__name__}.{name.replace('list', 'catalogue')}")
    module.add_arguments(parsers[name])
    return int(module.run(parsers[name].parse_args(words[1:])))


def _show_warning(message: Warning | str, *args: object, **kwargs: object) -> None:
    print(f"meta-adapters: warning: {message}", file=sys.stderr)


def _fail(message: str) -> int:
    print(f"meta-adapters: error: {message}", file=sys.stderr)
    return 2
