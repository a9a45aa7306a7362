"""Delay engines. They see only a ``Link``."""
