"""Tables of probabilities as people type and save them.

Headers and values together decide what a column or a row is. Where there was a choice it is
logged, and what stays in doubt is refused.
"""
