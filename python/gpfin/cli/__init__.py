"""The gpfin command."""
