"""Routes for monitoring tools: /healthz and /metrics."""
