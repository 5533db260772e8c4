"""What is issued at an origin: forecasts, their combination and intervals."""
