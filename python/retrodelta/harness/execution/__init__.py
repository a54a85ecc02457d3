"""One guarded call: its memory, its run, and what is said of a fault. Nothing here knows of a format."""
