"""8BitDiff, as the harness knows it."""
