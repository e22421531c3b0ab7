"""The most that may be asked for, in a case file and in Python alike."""

MOST_ORDER = 25
MOST_MASTERS = 8
MOST_MONOMIALS = 50_000
MOST_MODES = 200
"""So many modes are computed at once. A mode's number may be higher."""
