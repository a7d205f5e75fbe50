"""The finite cell method, through the package mlhp."""
