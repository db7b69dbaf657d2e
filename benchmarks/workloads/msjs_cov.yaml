# As msjs, with a covariate on survival.
type: msjs
data: {states: [A, B, C, D], occasions: 15, covariates: [mass]}
parameters:
  S: ~ age + mass
  p: ~ stratum
  Psi: ~ stratum:tostratum
  pent: ~ time
  pi: ~ stratum
simulate:
  animals: 56000
  covariates: {mass: {normal: [0, 1]}}
  betas:
    S: [2.0, -0.1, -0.2, -0.3, -0.4, -0.5, -0.6, -0.7, -0.8, -0.9, -1.0, -1.1, -1.2, -1.3, 0.4]
  values:
    p: [0.7, 0.6, 0.5, 0.4]
    Psi: [0.15, 0.1, 0.05, 0.1, 0.15, 0.05, 0.05, 0.1, 0.15, 0.05, 0.1, 0.1]
    pent: [0.08, 0.08, 0.08, 0.07, 0.07, 0.07, 0.06, 0.06, 0.06, 0.05, 0.05, 0.05, 0.04, 0.04]
    pi: [0.4, 0.3, 0.2]
