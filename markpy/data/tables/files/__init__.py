"""A file to a Table: its cells divided, its heading found, and its titles and totals set aside."""
