"""Finite elements on a mesh of the body."""
