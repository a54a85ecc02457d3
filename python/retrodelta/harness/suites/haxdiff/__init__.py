"""haxdiff, as the harness knows it."""
