"""Straight-line programs of scalar operations, and the kernel that runs them on power series.

A `graph` of `values` records an integrand. `program` schedules it as `instructions`, and `plan` lists the products
of monomials that one pass needs. `kernel` runs them.
"""
