"""What measures a cell.

``tally`` counts packets, ``job`` runs episodes, ``pilot`` looks for overload, ``study`` runs the
rounds that ``effort`` asks for, and ``findings`` reads them out. Deep tails come from ``deep`` and
``rare``, and the share of satisfied devices from ``census``. ``snapshot`` reads a few slots for a
picture.
"""
