"""The delta16 format."""
