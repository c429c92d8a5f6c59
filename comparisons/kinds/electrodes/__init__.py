"""What the kinds `mesh` and `device` share: materials, conductors and quantities on any plane mesh."""
