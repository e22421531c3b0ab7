"""The parts of physics that formulations are made of. Each adds unknowns and terms to those of the solid."""
