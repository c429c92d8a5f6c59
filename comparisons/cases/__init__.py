"""What all kinds of case share: the interface, keys and their units, expressions and scales."""
