"""From the bytes of a case file to a checked Case."""
