"""How the service itself is doing: job runs, failures, alerts, retention."""
