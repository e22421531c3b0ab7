"""What a problem is stated with: unknowns, inputs, outputs, measures, and the UFL terms of its equations."""
