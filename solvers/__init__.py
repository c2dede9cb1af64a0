"""From a mesh to temperatures."""
