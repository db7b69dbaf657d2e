"""Tables of nests, and of animals whose fates are known."""
