"""The 8BitDiff format."""
