"""The adaptive solver's two loops, and all that only they call."""
