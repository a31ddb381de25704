"""YAHPO Gym (Pfisterer and others, 2022): networks fitted to the results of real tuning runs."""
