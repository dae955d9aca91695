"""The claims about the decoder cores."""
