"""How good forecasts were: backtests, scores and verdicts against naive."""
