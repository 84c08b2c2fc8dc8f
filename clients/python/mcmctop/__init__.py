"""Watch MCMC converge."""
