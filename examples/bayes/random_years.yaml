# Survival varies at random from year to year, and earlier studies say something of recapture.
type: cjs
data:
  occasions: 12
parameters:
  Phi: ~ 1 + (1 | time)
  p: ~ 1
priors:
  p: beta(12, 8)
  sd(Phi): half_normal(1)
simulate:
  animals: 1200
  betas: {Phi: [0.5]}
  sd: {Phi: 0.4}
  values: {p: 0.6}
