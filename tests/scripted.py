"""A search that plans what it is told to and records what it learns, to test the driver."""

import numpy as np

from meta_adapters.core.box import Box
from meta_adapters.core.driver import Driver
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.points import Points
from meta_adapters.core.progress import Progress
from meta_adapters.core.search import Plan, Search

SPARE_MEMBER = 99


class Scripted(Search):
    """Every coordinate of slot s of its r-th round is 10·r + s, and the member is 50 + s."""

    generation, generation_size = 0, 1

    def __init__(self, context, size, **settings):
        self.context, self.size, self.settings = context, size, settings
        self.starts = context.take_starts()
        self.lessons = []

    def plan(self):
        x = np.tile(10.0 * len(self.lessons) + np.arange(self.size), (self.context.space.dim, 1))
        return Plan(x.T.copy(), 50 + np.arange(self.size), **self.settings)

    def learn(self, told):
        self.lessons.append(told)
        self.generation += 1

    def spare(self, n, rng):
        return Plan(rng.uniform(900, 1100, (n, self.context.space.dim)), np.full(n, SPARE_MEMBER))

    def population(self):
        dim = self.context.space.dim
        return self.lessons[-1].points if self.lessons else Points(np.empty((0, 2 + dim)), dim)

    def held(self):
        return [told.points for told in self.lessons]


def driver_with(size=3, bounds=((0, 1000),), budget=None, starts=(), progress=None, **settings):
    box = Box(bounds)
    progress = progress or Progress(np.random.default_rng(0), Feasibility())
    starts = np.array(starts, float).reshape(-1, box.dim)
    return Driver(
        lambda context: Scripted(context, size, **settings), box, budget, starts, progress
    )


def tell(driver, batch, f=None, g=None, h=None):
    """The values are the first coordinates, unless they are given."""
    driver.tell(batch.x, batch.tickets, batch.x[:, 0] if f is None else np.array(f, float), g, h)


def tell_bare(driver, x, f, g=None, h=None):
    driver.tell(np.array(x, float).reshape(len(f), -1), None, np.array(f, float), g, h)
