"""rdelta, as the harness knows it."""
