"""The `renorm` command: parse arguments, call the library, print."""
