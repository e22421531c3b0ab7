"""Steady states: response curves and their errors, backbones, and small signals."""
