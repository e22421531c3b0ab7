"""What one model with a parameter says about every value of it: bias, prestress, modulus."""
