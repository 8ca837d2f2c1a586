"""The segments about one piece of equipment, which the SMDG messages share."""
