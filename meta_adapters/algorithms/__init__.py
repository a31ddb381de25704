"""The algorithms, one method a file, and the table that lists them."""

from typing import ClassVar

from meta_adapters.algorithms.constrained_oio import POIO, ConstrainedOIO
from meta_adapters.algorithms.ideology import IdeologyAlgorithm
from meta_adapters.algorithms.oio import COIO, OIO, ROIO
from meta_adapters.algorithms.oobo import OOBO
from meta_adapters.algorithms.prism import Prism
from meta_adapters.algorithms.soa1d import SOA1D
from meta_adapters.core.checks import resolve
from meta_adapters.core.optimizer import Optimizer

__all__ = [
    "ALGORITHMS",
    "COIO",
    "OIO",
    "OOBO",
    "POIO",
    "ROIO",
    "SOA1D",
    "ConstrainedOIO",
    "IdeologyAlgorithm",
    "Prism",
    "lookup",
]

ALGORITHMS: dict[str, type[Optimizer]] = {
    algorithm.__name__: algorithm
    for algorithm in (OIO, ROIO, COIO, ConstrainedOIO, POIO, OOBO, IdeologyAlgorithm, SOA1D, Prism)
}


class Adapter:
    """A framework's class for the algorithm that it, or its base, is named after."""

    core_class: ClassVar[type[Optimizer]]

    def __init_subclass__(cls, **keywords: object) -> None:
        super().__init_subclass__(**keywords)
        name = cls.__name__.removesuffix("Sampler")
        if name in ALGORITHMS and not hasattr(cls, "core_class"):
            cls.core_class = ALGORITHMS[name]


def lookup(algorithm: str | type[Optimizer]) -> type[Optimizer]:
    """The algorithm of that name, in any letter case. A class is returned as it is."""
    if isinstance(algorithm, type) and issubclass(algorithm, Optimizer):
        return algorithm
    return ALGORITHMS[resolve("algorithm", str(algorithm), ALGORITHMS)]
