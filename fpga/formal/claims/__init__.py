"""What is proved: each function puts one component of a core on a bench."""
