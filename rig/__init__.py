"""The description of a rig, and what every layer shares: units, errors and files."""
