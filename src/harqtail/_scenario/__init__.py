"""The keys that describe a link, and their checks."""
