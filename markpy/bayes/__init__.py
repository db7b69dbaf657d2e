"""Priors and samplers on the same likelihoods."""
