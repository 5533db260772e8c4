"""The long-running service: its schedule, health monitor, alerts and log."""
