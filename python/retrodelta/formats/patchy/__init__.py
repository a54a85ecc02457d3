"""The patchy format."""
