"""The job that a command runs in: its launcher, ranks, memory, libraries and terminal."""
