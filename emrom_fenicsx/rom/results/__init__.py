"""The public classes that the methods of `ReducedModel` return.

Most wrap a record that a lower folder computes, and show only the part of it that is public. Their `plot` methods
import their work when called, since Matplotlib is slow to import.
"""
