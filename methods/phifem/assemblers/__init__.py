"""From the terms of a scheme to its matrix and load."""
