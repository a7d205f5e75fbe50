"""NGSolve, on meshes from Netgen."""
