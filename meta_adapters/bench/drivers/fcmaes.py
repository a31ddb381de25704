"""BiteOpt, through fcmaes's ask and tell."""

import numpy as np
from scipy.optimize import Bounds

from meta_adapters.bench.drivers.common import Turn, from_unit_box, loss_and_limits
from meta_adapters.bench.referee import Referee

# The import changes how numpy prints.
with np.printoptions():
    from fcmaes.bitecpp import Bite_C


def drive(referee: Referee, turn: Turn) -> None:
    optimizer = Bite_C(
        referee.dim,
        Bounds(np.zeros(referee.dim), np.ones(referee.dim)),
        max_evaluations=referee.remaining,
        batch_size=1,
        rg=np.random.default_rng(turn.seed),
        **turn.options,
    )
    stopped = False
    while referee.remaining and not stopped:
        [share] = optimizer.ask()
        loss, _ = loss_and_limits(referee, turn, from_unit_box(referee, share))
        stopped = optimizer.tell([loss])
