"""Tables of measurements and counts, for the mixture types."""
