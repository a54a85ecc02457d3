"""Measures retrodelta, and writes docs/benchmarks.md."""
