"""Decoders that update an image where it lies, in a flash chip."""
