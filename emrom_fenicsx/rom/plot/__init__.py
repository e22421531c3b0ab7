"""Pictures of a model's curves and of its manifold. This folder is imported on first use, as Matplotlib is slow."""
