"""The master plan: which cells the cargo of each port gets, at this call and with the later ones in view."""
