"""The kind `mesh`."""
