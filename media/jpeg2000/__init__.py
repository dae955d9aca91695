"""JPEG 2000 Part 1 (ITU-T T.800). Numbers in docstrings are its clauses."""
