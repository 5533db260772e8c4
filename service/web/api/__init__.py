"""The views as JSON and CSV, and their OpenAPI document."""
