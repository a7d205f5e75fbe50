"""The installed layout, for checkers and editors, which cannot read it from pyproject.toml."""
