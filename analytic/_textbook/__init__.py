"""What the solutions of Haus and Melcher (1989) share."""
