"""What a command leaves behind: the output folder, the summary and the report."""
