"""The decoder sources and their descriptions, shipped as `retrodelta.asm`."""
