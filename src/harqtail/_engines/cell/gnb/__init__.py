"""The gNB and its devices. Nothing here knows what measures them.

``step`` says what happens in a slot, through a file for each layer: ``traffic``, ``buffer``,
``scheduler``, ``grants``, ``adaptation``, ``harq``, ``radio``, ``rlc``, ``pdcp`` and ``drx``. Each
declares its rules and its state beside its functions; ``model`` and ``state`` put those together.
Every random number comes from ``draws``.

A *UE* is one direction of one device. A class named ``...Rules`` is the flat form of a dataclass of
``harqtail._cell``, which explains the fields that they share.
"""
