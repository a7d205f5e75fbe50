"""Surfaces of flat faces: STL, OBJ and PLY."""
