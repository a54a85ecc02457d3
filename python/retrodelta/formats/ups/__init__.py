"""UPS, by byuu, which is only read. docs/formats/ips-bps-ups.md describes it."""
