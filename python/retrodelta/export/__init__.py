"""Our decoders in other assemblers' syntax, and for C. All are translated from the one source we keep."""
