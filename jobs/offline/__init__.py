"""The jobs that work on a file and need no database: backtest and study."""
