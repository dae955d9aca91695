"""Reading the waveform dumps of any simulator."""
