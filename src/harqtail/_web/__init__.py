"""The page and the HTTP API of ``harqtail serve``. They hold no maths."""
