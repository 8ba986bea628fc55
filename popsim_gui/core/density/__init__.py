"""A look at density dependence before any model is fitted. See docs/data.md."""
