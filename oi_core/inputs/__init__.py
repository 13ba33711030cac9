"""All that reads the outside: reports, models, terrain and downloads."""
