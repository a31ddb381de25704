"""What Prism knows of a run, shared by all strategies."""
