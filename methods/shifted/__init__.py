"""The shifted boundary method: from tables, and in UFL."""
