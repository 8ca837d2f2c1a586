"""Files to and from the model, one module a format."""
