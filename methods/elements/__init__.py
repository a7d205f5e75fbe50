"""Spaces, quadrature, and the terms that every method has."""
