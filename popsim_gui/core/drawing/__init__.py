"""Turn solutions into points and lines to draw, with no Qt."""
