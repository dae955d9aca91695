"""What H.264 and HEVC share: NAL units, the codes of their headers, and the checks of a slice."""
