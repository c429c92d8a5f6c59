"""The kinds `cylinder-in-field` and `sphere-in-field`, and what they share."""
