"""The bsdiff format."""
