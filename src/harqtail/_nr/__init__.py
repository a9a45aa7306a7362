"""Tables and rules of the 3GPP NR standards."""
