"""Maintainers' tools, run through the Makefile. They are not installed."""
