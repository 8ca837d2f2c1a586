"""The problem as arrays, the rules, and the batched evaluator."""
