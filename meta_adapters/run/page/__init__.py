"""The page of `meta-adapters show`. It is drawn here, so that it needs no extra installed."""
