"""How a job runs over many series: locks, transactions, and worker processes."""
