"""The stages of a cycle. Each is a function from values to values, and touches no file."""
