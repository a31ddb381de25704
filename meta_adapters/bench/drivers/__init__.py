"""One module per entry point.

Each offers `drive(evaluator, turn)`, which spends the budget and returns what it recommends.
"""
