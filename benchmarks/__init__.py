"""Speed, memory and coverage targets, each measured beside its peer."""
