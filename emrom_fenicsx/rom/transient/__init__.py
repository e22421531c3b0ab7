"""A model's motion in time: free decay, and the passage of a swept drive through resonance."""
