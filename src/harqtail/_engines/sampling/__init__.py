"""What any simulator needs. It knows neither a link nor a cell.

``compiled`` sets how kernels are built. ``draws``, ``arrivals``, ``fading`` and ``decoder`` are the
random parts of a model. ``runner`` gets independent jobs done, ``histogram`` holds what each finds,
``intervals`` adds them up, ``stopping`` says when that is enough, and ``curve`` reads it out.
"""
