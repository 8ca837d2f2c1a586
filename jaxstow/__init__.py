"""Container-ship stowage plans, scored and evolved on JAX."""
