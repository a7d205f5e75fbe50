"""From a solution to a row: errors, probes, memory and provenance."""
