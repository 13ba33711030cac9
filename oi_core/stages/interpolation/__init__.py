"""Checks, optimum interpolation and postanalysis (TR-46 sections 4 to 6)."""
