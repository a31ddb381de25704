"""`minimize`: the loops that spend a budget, and what they report."""
