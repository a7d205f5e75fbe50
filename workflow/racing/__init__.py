"""The race: a target, each method's cheapest setting for it, and a final in alternation."""
