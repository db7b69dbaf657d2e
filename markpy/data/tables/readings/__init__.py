"""The ways in which a table's columns could make encounter histories, and the choice among them."""
