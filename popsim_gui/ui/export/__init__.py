"""Pictures, numbers, reports and scripts, for use elsewhere."""
