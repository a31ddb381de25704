"""Black-box optimizers in a numpy ask/tell core.

The adapters are `meta_adapters.pymoo`, `meta_adapters.nevergrad`, `meta_adapters.optuna` and
`meta_adapters.scipy`.
"""

from meta_adapters.algorithms import (
    COIO,
    OIO,
    OOBO,
    POIO,
    ROIO,
    SOA1D,
    ConstrainedOIO,
    IdeologyAlgorithm,
    Prism,
)
from meta_adapters.core.batch import Batch, Result
from meta_adapters.core.format1 import keep_resolving
from meta_adapters.core.front import Front
from meta_adapters.core.kinds import Binary, Choice, Integer, Permutation, Real
from meta_adapters.run.minimize import minimize, pareto

keep_resolving("core")

__version__ = "0.1.0"

__all__ = [
    "COIO",
    "OIO",
    "OOBO",
    "POIO",
    "ROIO",
    "SOA1D",
    "Batch",
    "Binary",
    "Choice",
    "ConstrainedOIO",
    "Front",
    "IdeologyAlgorithm",
    "Integer",
    "Permutation",
    "Prism",
    "Real",
    "Result",
    "minimize",
    "pareto",
]
