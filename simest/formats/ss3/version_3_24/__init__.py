"""SS 3.24 files, as the entries that 3.30 would have. Each keeps the line that it came from, for messages."""
