"""Tables of traps and of captures in them."""
