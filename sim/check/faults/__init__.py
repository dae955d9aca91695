"""From a failure to its cause: shrinking it, and finding what triggers it."""
