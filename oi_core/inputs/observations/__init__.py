"""From files to the data of one cycle."""
