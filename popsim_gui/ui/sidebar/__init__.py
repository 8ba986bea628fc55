"""The controls that all tabs share."""
