"""The command line. `main` declares the commands, and the module named after a command does its work."""
