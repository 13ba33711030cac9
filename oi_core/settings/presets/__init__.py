"""Presets: TOML files that pick the parts of the scheme and set their constants."""
