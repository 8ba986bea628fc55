"""The time series and the state views."""
