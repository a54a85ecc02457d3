"""Runs decoders on emulated CPUs and judges them against the reference decoders."""
