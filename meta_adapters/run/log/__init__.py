"""The CSV file that is a run's record and its checkpoint. See docs/reference/formats.md."""
