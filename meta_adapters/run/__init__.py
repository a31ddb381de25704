"""`minimize` and `pareto`: the loops that spend a budget, what they report, and the log."""
