"""BPS, by byuu, which docs/formats/ips-bps-ups.md describes."""
