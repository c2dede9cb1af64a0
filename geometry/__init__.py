"""From a rig to a mesh, and mesh files."""
