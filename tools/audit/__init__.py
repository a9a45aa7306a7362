"""Random cells, each held against a plain run that is long enough to count its tail.

``cells`` drafts them, ``plain`` runs them without the product's estimator, ``cases`` tunes each to
a tail that can be counted and keeps it, and ``compare`` holds the product's answer against it.
"""
