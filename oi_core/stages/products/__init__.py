"""What users get: the fields with CF metadata, and the feedback table."""
