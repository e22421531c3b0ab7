"""From a UFL integral to a straight-line program and its data at the quadrature points."""
