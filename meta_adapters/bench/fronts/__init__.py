"""The race with several objectives: problems, their best known fronts, runs and tables."""
