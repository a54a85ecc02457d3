"""A decoder as a subject."""
