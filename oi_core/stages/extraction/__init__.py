"""From reports to data, with the checks that need no other station (TR-46 section 3)."""
