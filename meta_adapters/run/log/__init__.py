"""The CSV file that is both a run's record and its checkpoint. docs/log.md has the format."""
