"""The haxdiff format."""
