"""An experiment plan for nevergrad's own benchmark command. Pass this file to `--imports`."""

import itertools
from collections.abc import Iterator

import pandas  # type: ignore[import-untyped]
from nevergrad.benchmark.xpbase import Experiment, create_seed_generator, registry
from nevergrad.functions import ArtificialFunction

import meta_adapters.nevergrad  # noqa: F401 (it registers the algorithms)
from meta_adapters.algorithms import ALGORITHMS

BUILT_INS = ("CMA", "TwoPointsDE", "PSO", "OnePlusOne", "RandomSearch")
FUNCTIONS = ("sphere", "cigar", "rastrigin")
DIMENSION = 5
BUDGETS = (100, 400)
WORKERS = (1, 8)

# nevergrad's plotting fails on the string columns of pandas 3.
pandas.set_option("future.infer_string", False)


def meta_adapters_race(seed: int | None = None) -> Iterator[Experiment]:
    """Every algorithm and five built-ins, on functions that nevergrad shifts at random."""
    seeds = create_seed_generator(seed)
    for name, rotation in itertools.product(FUNCTIONS, (False, True)):
        function = ArtificialFunction(name, block_dimension=DIMENSION, rotation=rotation)
        for budget, workers in itertools.product(BUDGETS, WORKERS):
            # One seed for all entrants gives them the same shift. random.seed needs a plain int.
            shared = None if (drawn := next(seeds)) is None else int(drawn)
            for optimizer in (*ALGORITHMS, *BUILT_INS):
                yield Experiment(function, optimizer, budget, workers, seed=shared)


registry.register(meta_adapters_race)
