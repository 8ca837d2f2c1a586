"""Seeded vessels and cargo with a planted valid plan. `planted.generate` is the way in."""
