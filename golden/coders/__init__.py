"""Parameters, encoder and decoder of each arithmetic coder."""
