"""Match finding, shared by the encoders."""
