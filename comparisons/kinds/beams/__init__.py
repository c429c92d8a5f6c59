"""The kinds `space-charge-wave` and `sheet-beam`, and the detector that they share."""
