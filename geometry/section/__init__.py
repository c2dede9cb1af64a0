"""The (r, z) section of a round rig: its mesh, and that mesh turned into a solid."""
