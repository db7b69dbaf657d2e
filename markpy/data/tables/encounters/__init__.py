"""A table to encounter histories, once its columns have their roles."""
