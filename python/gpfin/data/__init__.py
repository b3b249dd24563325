"""Readers of files, and sample data."""
