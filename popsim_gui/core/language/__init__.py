"""The model language: text to expression trees to a `Model`."""
