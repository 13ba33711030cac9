"""From the volumes' results to fields in physical units, with their errors (TR-46 section 6)."""
