"""Statistical methods on arrays. They know nothing of SPECs or selection."""
