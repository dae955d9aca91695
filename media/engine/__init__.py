"""What runs the syntax of every format: as plain Python, or the same functions compiled."""
