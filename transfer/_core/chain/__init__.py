"""Private: the truncated chain, and the labelled modes on it."""
