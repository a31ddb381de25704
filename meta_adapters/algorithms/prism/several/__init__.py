"""Prism with several objectives."""
