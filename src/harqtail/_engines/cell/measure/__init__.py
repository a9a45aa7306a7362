"""What measures a cell.

A plain ``job`` runs episodes, whose packets ``tally`` counts. Short ``trials`` come first: the
``pilot``, the outer ``loops`` and each leg's ``capacity``. From them the ``design`` makes strata
of ``weak`` devices and ``seldom`` events; a ``stratum`` gives its jobs ``conditions``, as a
``script``. Deep tails come from ``deep``, whose ``rare`` runs steer one ``episode`` after another:
``genes`` make it, ``senders`` and ``rushes`` its arrivals, and ``sightings`` review the sampling.
The ``study`` adds it all up, in the rounds that ``effort`` asks for, and ``findings`` and
``account`` read it out. ``census`` counts satisfied devices, and ``snapshot`` reads a few slots for
a picture.
"""
