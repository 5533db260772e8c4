"""Dated prices as arrays: calendars, inputs, and what was known at an origin."""
