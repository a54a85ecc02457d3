"""The cases for decoders of sector patches."""
