"""The `emrom` application: its commands, the results that they write, the case file, and the job that they run in."""
