"""Many calls: cases in, results out."""
