"""What other series' moves say about a series' coming change."""
