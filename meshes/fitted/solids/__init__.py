"""From φ to tetrahedra: carved from CAD's solids if it can be, and else from a lattice."""
