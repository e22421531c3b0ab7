"""A model and its curves as files and as text."""
