"""The steps by which modes are found: count them, estimate a band of them, and refine those that are wanted."""
