"""Error models: how likely a block is to stay undecoded."""
