"""From a UFL integral to a straight-line program and its data at the quadrature points.

`sampling` places the quadrature points, and `terminals` evaluates the integrand's terminals there. `lowering` turns
the rest into scalar operations, with `functions` for the nonlinear ones. `factored` packs it all for the kernel.
"""
