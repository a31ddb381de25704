"""BiteOpt, through fcmaes's ask and tell."""

import numpy as np
from scipy.optimize import Bounds

from meta_adapters.bench.drivers.common import Turn, from_unit_box, loss_and_limits
from meta_adapters.bench.evaluator import Evaluator

# The import changes how numpy prints.
with np.printoptions():
    from fcmaes.bitecpp import Bite_C


def drive(evaluator: Evaluator, turn: Turn) -> None:
    optimizer = Bite_C(
        evaluator.dim,
        Bounds(np.zeros(evaluator.dim), np.ones(evaluator.dim)),
        max_evaluations=evaluator.remaining,
        batch_size=1,
        rg=np.random.default_rng(turn.seed),
        **turn.options,
    )
    stopped = False
    while evaluator.remaining and not stopped:
        [share] = optimizer.ask()
        loss, _ = loss_and_limits(evaluator, turn, from_unit_box(evaluator, share))
        stopped = optimizer.tell([loss])
