"""Plain data, with no JAX: vessels, boxes, plans, rule sets and settings."""
