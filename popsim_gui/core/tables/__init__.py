"""Reading and writing users' data. docs/data.md gives the rules."""
