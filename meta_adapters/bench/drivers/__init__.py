"""One module per entry point.

Each offers `drive(referee, turn)`, which spends the budget and returns the recommended point.
"""
