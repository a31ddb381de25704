"""Checks many draws: `python -m tests.crossing --draws 5000`, or one again with `--replay SEED`."""

import argparse
import os
import signal
import sys
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from .draw import draw
from .invariants import check

HANG_SECONDS = 300


def give_up(*_):
    raise TimeoutError(f"no end after {HANG_SECONDS} seconds")


def attempt(seed):
    """The CPU time of a draw, and its fault if it has one."""
    start, fault = time.process_time(), None
    if can_time := hasattr(signal, "alarm"):
        signal.signal(signal.SIGALRM, give_up)
        signal.alarm(HANG_SECONDS)
    try:
        check(draw(seed))
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        message = " ".join(str(error).split())[:150]
        fault = (
            f"{os.path.basename(place.filename)}:{place.lineno} {type(error).__name__}: {message}"
        )
    if can_time:
        signal.alarm(0)
    return time.process_time() - start, fault


def replay(seed):
    run = draw(seed)
    for name, value in vars(run).items():
        shown = dict(Counter(v.kind for v in value)) if name == "variables" else value
        print(f"{name}: {shown}", flush=True)
    check(run)
    print("Clean.")


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.crossing", description=__doc__)
    parser.add_argument("--draws", type=int, default=5000, help="how many (default 5,000)")
    parser.add_argument("--first", type=int, default=0, help="the first seed (default 0)")
    parser.add_argument("--workers", type=int, default=1, help="processes (default 1)")
    parser.add_argument(
        "--replay", type=int, metavar="SEED", help="show one draw and its traceback"
    )
    arguments = parser.parse_args()
    if arguments.replay is not None:
        return replay(arguments.replay)
    seeds, seconds, n_faults = range(arguments.first, arguments.first + arguments.draws), 0.0, 0
    with ProcessPoolExecutor(arguments.workers) as pool:
        outcomes = (pool.map if arguments.workers > 1 else map)(attempt, seeds)
        for seed, (spent, fault) in zip(seeds, outcomes, strict=True):
            seconds, n_faults = seconds + spent, n_faults + bool(fault)
            if fault:
                run = draw(seed)
                print(f"seed {seed} ({run.algorithm}, {run.entry}): {fault}", flush=True)
    print(f"{n_faults} of {len(seeds)} draws failed, in {seconds:.0f} CPU seconds.")
    return int(n_faults > 0)


if __name__ == "__main__":
    sys.exit(main())
