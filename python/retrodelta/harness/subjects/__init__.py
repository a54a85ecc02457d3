"""What is tested: decoders and plain routines, and how each is described, loaded, staged and judged."""
