"""The syntax of ITU-T H.265 (HEVC), with the range extensions. Numbers name its clauses."""
