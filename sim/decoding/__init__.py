"""What decoders are fed and must give back: the same stimulus, with the streams exchanged."""
