"""IPS, which docs/formats/ips-bps-ups.md describes."""
