"""The moves of simulated annealing, one kind of variable a file."""
