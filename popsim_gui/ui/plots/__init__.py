"""Parts shared by all plots."""
