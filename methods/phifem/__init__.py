"""The φ-FEM schemes, the pieces that they are made of, and the language of those pieces."""
