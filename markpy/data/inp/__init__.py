"""MARK's .inp format: a history, a frequency for each group, covariates, a semicolon."""
