"""What the jobs compute: selections, forecasts, scores and flags."""
