"""Where the table lies in a grid: its header, its date columns and its body."""
