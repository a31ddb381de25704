"""The other libraries' optimizers that a race can enter."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Peer:
    """`options` lists what a solver may set; pymoo would swallow a mistyped one in silence."""

    description: str
    options: tuple[str, ...] = ()
    # Whether the race folds the violation into its loss. The CMA variants would otherwise ignore
    # constraints, and nevergrad's others do better this way than with `constraint_violation`.
    penalised: bool = False
    # Whether NaN would stall it or corrupt its model, so that it gets a huge loss instead.
    needs_numbers: bool = False
    one: bool = True  # Whether it takes one objective,
    several: bool = False  # and whether it takes several.


def _for_fronts(description: str) -> Peer:
    return Peer(description, ("pop_size",), one=False, several=True)


PEERS = {
    "pymoo:CMA-ES": Peer(
        "CMA-ES with restarts that double the population", ("sigma", "bipop"), needs_numbers=True
    ),
    "pymoo:DE": Peer("differential evolution", ("pop_size", "variant", "F", "CR")),
    "pymoo:PSO": Peer("adaptive particle swarm", ("pop_size", "w", "c1", "c2", "adaptive")),
    "pymoo:GA": Peer("genetic algorithm", ("pop_size",)),
    "pymoo:SRES": Peer("stochastic ranking evolution strategy", ("n_offsprings", "PF")),
    "pymoo:ISRES": Peer("improved SRES", ("n_offsprings", "PF", "gamma", "alpha")),
    "pymoo:NSGA-II": _for_fronts("non-dominated sorting and crowding"),
    "pymoo:SMS-EMOA": _for_fronts("selection by hypervolume"),
    "pymoo:GDE3": _for_fronts("differential evolution for several objectives"),
    "pymoo:NSGA-III": _for_fronts("selection by reference directions"),
    "pymoo:C-TAEA": _for_fronts("two archives, of which one ignores the constraints"),
    "nevergrad:CMA": Peer("CMA-ES, diagonal and elitist on a box", ("start",), True),
    "nevergrad:CMAstd": Peer("CMA-ES with a full covariance matrix", ("start",), True),
    "nevergrad:TwoPointsDE": Peer("differential evolution, two-point crossover", ("start",), True),
    "nevergrad:PSO": Peer("particle swarm", ("start",), True),
    "nevergrad:OnePlusOne": Peer("(1+1) evolution strategy", ("start",), True),
    "nevergrad:NGOpt": Peer("algorithm selector; slow, crashes on numpy 2.4", ("start",), True),
    "nevergrad:NgIohTuned": Peer("a later algorithm selector", ("start",), True),
    "nevergrad:TBPSA": Peer("an evolution strategy for noise", ("start",), True),
    "nevergrad:DiscreteLenglerOnePlusOne": Peer("(1+1) EA with a falling rate", ("start",), True),
    "optuna:TPE": Peer(
        "tree-structured Parzen estimator", ("multivariate", "n_startup_trials"), several=True
    ),
    "optuna:NSGA-II": _for_fronts("non-dominated sorting and crowding"),
    "optuna:GP": Peer("Gaussian process; slow, and needs torch", ("n_startup_trials",)),
    "optuna:CmaEs": Peer("CMA-ES without restarts", ("start", "popsize", "sigma0"), True),
    "optuna:Random": Peer("random search", several=True),
    "scipy:DE": Peer(
        "differential evolution", ("popsize", "strategy", "mutation", "recombination", "vectorized")
    ),
    "scipy:COBYQA": Peer("quadratic models in a trust region", ("start", "initial_tr_radius")),
    "scipy:SLSQP": Peer("sequential quadratic programming on differences", ("start", "step")),
    "scipy:L-BFGS-B": Peer("limited-memory BFGS on differences", ("start",), True, True),
    "cma:IPOP": Peer("pycma, with restarts that double the population", ("sigma",), True, True),
    "cma:BIPOP": Peer("pycma, with large and small restarts in turn", ("sigma",), True, True),
    "cma:sep-CMA-ES": Peer("IPOP with a diagonal covariance", ("sigma",), True, True),
    "cma:lq-CMA-ES": Peer("IPOP that ranks by a quadratic model; slow", ("sigma",), True, True),
    "fcmaes:BiteOpt": Peer("a self-tuning mix of evolutionary moves", ("M", "popsize"), True, True),
    "baseline:Local": Peer("(1+1) EA that accepts ties, with heavy-tailed mutation"),
    "baseline:RandomSearch": Peer("uniform samples; the gap's yardstick", several=True),
}
