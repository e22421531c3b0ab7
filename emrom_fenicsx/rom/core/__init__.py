"""A model's data, and the algebra of its polynomials."""
