"""The answer in the user's units and words."""
