"""Saved networks and results. Only JSON, CSV and plain arrays: loading runs no code."""
