# Ticks on hosts, some of which were never exposed. Among the rest, the counts are clumped.
type: zero-inflated
distribution: negative-binomial
data:
  columns: {response: ticks}
parameters:
  zero: ~ 1
  lambda: ~ 1
  dispersion: ~ 1
simulate:
  animals: 500
  values: {zero: 0.3, lambda: 6, dispersion: 0.4}
