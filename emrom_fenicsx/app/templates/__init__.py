"""The starter cases of `emrom init`, with their geometries."""
