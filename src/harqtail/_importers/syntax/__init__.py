"""From a configuration's text to its tree.

Nothing in a file is ever run or built: YAML tags are ignored and aliases stay references, so a file
cannot grow in memory. ``includes`` says which other files it can reach.
"""
