"""Choosing an engine for a scenario, and running it."""
