"""Background grids, cell classification, gmsh meshes and mesh files."""
