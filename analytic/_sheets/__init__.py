"""Thin conductors on the interfaces of a flat stack."""
