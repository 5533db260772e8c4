"""Outside forecasts: their loads and versions, and their scores."""
