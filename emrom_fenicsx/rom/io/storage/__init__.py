"""The model file: a NumPy archive of plain arrays and one JSON header, described in docs/model-file.md."""
