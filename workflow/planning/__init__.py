"""From the configuration to the work to do, with its fingerprints and its expected cost."""
