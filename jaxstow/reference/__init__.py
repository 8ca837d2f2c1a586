"""The judge: slow, plain Python that the batched evaluator is held to."""
