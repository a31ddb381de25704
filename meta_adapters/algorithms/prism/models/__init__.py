"""What strategies fit to the points that they have seen."""
