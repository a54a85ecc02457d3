"""Patches between whole folders. docs/formats/folders.md specifies them."""
