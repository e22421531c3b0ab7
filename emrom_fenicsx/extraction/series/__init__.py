"""Straight-line programs of scalar operations, and the kernel that runs them on power series."""
