"""Goes on from a log: exactly, by replaying its rows, or else warm.

A search's state is a function of its seed and of the results told. So a new search that proposes
the logged points, and is told their logged values, is the search that wrote them.
"""

import math
import re
import secrets
import warnings

import numpy as np

from meta_adapters.core.arrays import Rng
from meta_adapters.core.batch import NONE
from meta_adapters.run.call import Call
from meta_adapters.run.log.damage import OK, few_digits
from meta_adapters.run.log.header import Mark
from meta_adapters.run.log.inheritance import Inheritance
from meta_adapters.run.log.table import Table
from meta_adapters.run.log.writer import Log
from meta_adapters.run.state import Run
from meta_adapters.run.values import blanked, select

SEED_BITS = 48


def resume(call: Call, log: Log) -> Run:
    table = log.read()
    last = table.mark if table else None
    seed = call.seed
    if seed is None:  # One is drawn and logged, so that this run too can be replayed.
        seed = last.seed if last and last.seed is not None else secrets.randbits(SEED_BITS)
    if not table:
        return _begin(call, log, seed, None, 0)
    log.warn(table.doubts)
    n, state = len(table), np.random.default_rng(seed).bit_generator.state
    # An unended row may have lost its mark, and be the first of its search.
    beginnings = ([last.after] if last else []) + ([n - 1] if table.unended else [])
    for after in beginnings if call.pool is None and n <= call.budget else ():
        if after < n and _replay(run := _begin(call, log, seed, table, after), table):
            log.complete_last_row(table.x[-1:], select(table.values, slice(-1, None)))
            return run
        if isinstance(seed, np.random.Generator):
            seed.bit_generator.state = state
    if last and not table.doubts:
        is_real = ~call.box.integer & (call.box.width > 0) & (getattr(call.box, "spacing", 0) == 0)
        log.warn(few_digits(table.x[np.ix_(table.status >= OK, is_real)]))
    return _begin(call, log, seed, table, n)


def _begin(call: Call, log: Log, seed: int | Rng, table: Table | None, after: int) -> Run:
    """The search that starts from the first `after` rows."""
    name = re.sub(r"\W", "_", call.algorithm.__name__, flags=re.ASCII)
    log.mark = Mark(name, None if isinstance(seed, np.random.Generator) else seed, after)
    if table is None or not after:
        return Run(call, call.new_optimizer(seed, call.budget, call.x0), log)
    left = max(0, call.budget - after)
    planned = call.default_budget if left == math.inf else left
    past = Inheritance(table.x[:after], select(table.values, slice(after)), call.box, planned)
    if after == len(table):
        _check_bounds(log, past, left)
    # The optimizer gets the good rows as its starting points, and their values for nothing.
    rows = past.good_rows(call.rule)
    starts = past.x[rows]
    if call.x0 is not None:
        x0 = call.box.read_inside("x0", call.x0)
        starts = np.concatenate([starts, x0[past.find(x0) == NONE]])
    # The seed itself would draw the points of the first search again.
    rng = np.random.default_rng([int(np.random.default_rng(seed).integers(2**63)), after])
    run = Run(call, call.new_optimizer(rng, left + len(rows), starts if len(starts) else None), log)
    run.inherit(past, rows, blanked(past.values, ~past.inside))
    return run


def _replay(run: Run, table: Table) -> bool:
    """Whether the run proposes the rest of the table, which it is then told."""
    logged = table.values
    while (start := run.count) < len(table):
        batch = run.next_batch()
        rows = slice(start, start + len(batch))
        x = table.x[rows]
        if not np.array_equal(batch.x[: len(x)], x):
            return False
        values = run.call.objective.for_search(select(logged, rows))
        run.recall(values)
        if len(x) < len(batch):
            run.begun = batch, values
        else:
            run.tell(batch, values)
            run.recalled.append(run.count)
            run.show_progress()
    return True


def _check_bounds(log: Log, past: Inheritance, left: int) -> None:
    outside = np.count_nonzero(~past.inside)
    complaint = f"{log.name} has {outside:,} rows outside the bounds, or with a value between steps"
    if outside == len(past.x) and not left:
        raise ValueError(f"{complaint}, which use up the budget: raise it, or name another file.")
    if outside:
        warnings.warn(f"{complaint}. They count toward the budget, and are not used.", stacklevel=2)
