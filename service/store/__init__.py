"""Tables, queries, locks and the embedded server."""
