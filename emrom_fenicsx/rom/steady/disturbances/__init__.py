"""What small disturbances do on a steady state, also in the modes that its reduced equations leave out."""
