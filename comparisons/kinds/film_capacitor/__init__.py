"""The kind `film-capacitor`."""
