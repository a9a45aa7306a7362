"""The evaluation of Moothedath et al., recomputed with nothing but the public API.

``links`` holds its two links, ``charts`` the data of its nine plots, and ``claims`` what its text
says about them.
"""
