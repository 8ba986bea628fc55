"""How long-term behaviour changes with parameters."""
