"""Other ways to do jaxstow's work, each tuned as far as its tools go, to be timed beside it.

Evaluators have `build(instance)`, which returns a function from an int16 `[P, N, 3]` population to a
count for each rule and plan. Genetic algorithms (`ga_*`) have `run`. None shares code with
`jaxstow.fitness` or `jaxstow.search`.
"""
