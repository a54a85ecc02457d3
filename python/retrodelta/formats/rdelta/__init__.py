"""The rdelta format."""
