"""Fitting models to data: the search, its uncertainty, and the ranking of models."""
