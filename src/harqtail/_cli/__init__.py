"""The command line. It holds no maths."""
