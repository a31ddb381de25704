"""The suites with several objectives: their instances and their best known fronts."""
