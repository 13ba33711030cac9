"""The first guess and its errors (TR-46 sections 7 and 8.3)."""
