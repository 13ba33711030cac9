"""The statistics of first-guess errors (TR-46 section 8)."""
