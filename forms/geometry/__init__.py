"""What the formulations need to know of a device's shape: its depth, walls, gaps and corners, and its coefficients."""
