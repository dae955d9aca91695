"""What the layers above need of the machine: its cache, programs, terminal and templates."""
