"""The CABAC syntax of ITU-T H.264. Numbers in docstrings are its clauses."""
