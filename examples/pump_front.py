"""The centrifugal pump's trade-off, from one run of 1,000 evaluations. Needs matplotlib."""

import numpy as np
from matplotlib.figure import Figure

import meta_adapters
from meta_adapters.problems.pump import performance, pump


def objectives(x):
    """Both are minimized, so the efficiency changes sign."""
    efficiency, suction_head = performance(x)
    return -efficiency, suction_head


bounds = pump().bounds
front = meta_adapters.pareto(objectives, bounds, budget=1_000, seed=1)
efficiency, suction_head = -front.fun[:, 0], front.fun[:, 1]

print(f"{len(front)} designs from {front.nfev} evaluations, among them:")
print("efficiency  NPSHr   γ_mid  β1_hub  β1_shroud      β2")
shown = np.linspace(0, len(front) - 1, 12).astype(int)
for row in np.column_stack([efficiency, suction_head, front.x])[shown]:
    print("{:10.2f} {:6.3f} {:7.2f} {:7.2f} {:10.2f} {:7.2f}".format(*row))

figure = Figure(figsize=(6, 4), layout="constrained")
axes = figure.subplots()
random_designs = np.random.default_rng(1).uniform(*bounds.T, size=(1_000, 4))
axes.scatter(*performance(random_designs), s=3, color="0.75", label="1,000 random designs")
axes.scatter(efficiency, suction_head, s=8, label="Prism's front, from 1,000 evaluations")
axes.set(xlabel="efficiency (%), higher is better", ylabel="NPSHr, lower is better")
axes.legend(loc="upper left")
figure.savefig("pump_front.png", dpi=150)
print("Wrote pump_front.png")
