"""Plans explained: breaches in words, and the bay plan as text and as a page."""
