"""`meta-adapters bench`: a race on a suite or on the user's own problems."""

import argparse
import re
import runpy
import sys
from pathlib import Path
from typing import Any

from meta_adapters.bench.suites import SUITES
from meta_adapters.cli import racing
from meta_adapters.core.checks import resolve


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("problems")
    add = group.add_mutually_exclusive_group().add_argument
    add("--suite", help="see `meta-adapters list` (default: bbob, 5-D, instance 1)")
    own = "your own function of one point (give --bounds), Problem or list of Problems"
    add("--function", metavar="FILE.py:NAME", help=own)
    add, pairs = group.add_argument, "LOWER UPPER for each variable, or one pair with --dim"
    add("--bounds", type=float, nargs="+", metavar="X", help=pairs)
    add("--data", metavar="PATH", help="CEC 2010's shifts and rotations, or YAHPO Gym's folder")
    racing.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if args.function is not None:
        return racing.run(*_load(args.function), args, bounds=_bounds(args), data=args.data)
    if args.bounds is not None:
        raise ValueError("--bounds applies to --function only; a suite has its own")
    if args.suite is None:
        args.suite, args.dim, args.instances = "bbob", args.dim or [5], args.instances or [1]
    suite = resolve("suite", args.suite, SUITES)
    return racing.run(suite, suite, args, data=args.data)


def _load(reference: str) -> tuple[Any, str]:
    match = re.fullmatch(r"(.+):(\w+)", reference)
    if match is None or not Path(match[1]).is_file():
        raise ValueError(f"--function {reference!r} must be FILE.py:NAME, and the file must exist")
    # As under `python FILE.py`, it can import its neighbours.
    sys.path.insert(0, str(Path(match[1]).resolve().parent))
    try:
        contents = runpy.run_path(match[1])
    except Exception as error:
        raise ValueError(f"{match[1]} does not run: {type(error).__name__}: {error}") from error
    public = [name for name in contents if not name.startswith("__")]
    name = match[2] if match[2] in contents else resolve(f"name in {match[1]}", match[2], public)
    return contents[name], f"{Path(match[1]).stem}-{name}"


def _bounds(args: argparse.Namespace) -> list[tuple[float, float]] | None:
    """Build the box, using up `--dim`."""
    if args.bounds is None:
        return None
    if len(args.bounds) % 2:
        raise ValueError(f"--bounds has {len(args.bounds)} numbers; give LOWER UPPER pairs")
    pairs = list(zip(args.bounds[::2], args.bounds[1::2], strict=True))
    dims, args.dim = args.dim or [len(pairs)], None
    if len(dims) > 1 or len(pairs) not in (1, dims[0]):
        raise ValueError(f"--dim {dims} does not fit --bounds; give one dimension and one pair")
    return pairs * int(dims[0]) if len(pairs) == 1 else pairs
