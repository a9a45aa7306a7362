"""Pictures. They hold no maths."""
