"""How often a 5G packet misses its deadline."""
