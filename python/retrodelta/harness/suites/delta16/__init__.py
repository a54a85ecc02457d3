"""delta16, as the harness knows it."""
