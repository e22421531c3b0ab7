"""The results of a sweep: its rows, their table, and the report on them."""
