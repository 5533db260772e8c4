"""What a whole column holds: dates and their frequency, prices, or descriptions."""
