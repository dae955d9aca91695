"""The study of source codes: messages and their PMFs, comparisons, and the compressed format."""
