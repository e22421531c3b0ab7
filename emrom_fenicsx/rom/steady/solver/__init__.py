"""The harmonic balance of a model, and the continuation that finds its branches."""
