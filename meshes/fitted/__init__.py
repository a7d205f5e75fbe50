"""Meshes that follow the geometry, made by gmsh from CAD or from φ."""
