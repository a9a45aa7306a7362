"""Questions that take many analyses: sweeps, plans, comparisons, the paper."""
