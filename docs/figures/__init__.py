"""Makes the manual's tables and plots from stored results."""
