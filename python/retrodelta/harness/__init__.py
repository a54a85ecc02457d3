"""Runs routines on emulated CPUs, under guards, and judges them."""
