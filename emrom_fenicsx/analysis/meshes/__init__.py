"""What the mesh costs in accuracy, and how to get a better one."""
