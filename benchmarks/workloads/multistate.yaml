type: multistate
data: {states: [A, B, C], occasions: 12}
parameters:
  S: ~ stratum + time
  p: ~ stratum
  Psi: ~ stratum:tostratum
simulate:
  animals: 10000
  betas:
    S: [1.6, -0.4, -0.8, 0.3, -0.2, 0.1, -0.4, 0.2, 0, 0.4, -0.1, -0.3, 0.2]
  values:
    p: [0.7, 0.5, 0.4]
    Psi: [0.2, 0.1, 0.15, 0.25, 0.1, 0.15]
