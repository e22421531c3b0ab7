"""What the mesh costs in accuracy."""
