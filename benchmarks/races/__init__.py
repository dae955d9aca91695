"""The measurements behind speed.py: each of our tools beside a peer, on the same input."""
