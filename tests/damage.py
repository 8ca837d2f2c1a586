"""Seeded damage to the text of a file."""

import random
import re

ODD = [
    "",
    "-1",
    "0",
    "1",
    "2",
    "99",
    "1e999",
    "nan",
    "x",
    "2.5",
    "9" * 30,
    "#",
    "[]",
    "{}",
    '"x"',
    "true",
    "\n",
]


def damaged(text, count):
    """Copies with one word replaced, or with one line lost or repeated."""
    rng = random.Random(0)
    words, lines = list(re.finditer(r'"[^"\n]*"|[\w.-]+', text)), text.splitlines(keepends=True)
    for _ in range(count):
        if rng.random() < 0.75:
            word = rng.choice(words)
            yield text[: word.start()] + rng.choice(ODD) + text[word.end() :]
        else:
            n = rng.randrange(len(lines))
            yield "".join(lines[:n] + [lines[n]] * rng.choice((0, 2)) + lines[n + 1 :])
