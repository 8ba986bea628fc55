"""The `.popsim` file."""
