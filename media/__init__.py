"""The bins inside H.264, HEVC and JPEG 2000 files. Nothing here reconstructs a picture."""
