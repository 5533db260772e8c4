"""Queries for the terminal and the web pages, on the same views that BI tools read."""
