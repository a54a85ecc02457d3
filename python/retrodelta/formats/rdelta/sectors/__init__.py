"""Sector patches, which are rdelta's version 2. docs/formats/rdelta-sectors.md specifies them."""
