"""The inner loop of continuation, compiled."""
