"""From a scenario to the ``Link`` that the engines solve."""
