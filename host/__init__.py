"""What every layer needs of the machine: errors, files, the cache, programs and processes."""
