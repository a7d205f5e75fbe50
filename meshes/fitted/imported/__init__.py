"""Tetrahedra in 3D shapes from files."""
