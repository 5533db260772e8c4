"""What the terminal shows: messages, tables, charts and help."""
