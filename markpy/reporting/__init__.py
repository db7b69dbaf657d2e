"""Results to what a report says: descriptions of figures, warnings, and how to repeat the analysis."""
