"""What can be said of data and specs without fitting anything."""
