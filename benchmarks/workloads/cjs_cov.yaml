type: cjs
data: {occasions: 20, covariates: [mass]}
parameters:
  Phi: ~ time + mass
  p: ~ time
simulate:
  animals: 20000
  covariates: {mass: {normal: [0, 1]}}
  betas:
    Phi: [1.2, -0.4, 0.3, 0.5, -0.2, 0, 0.4, -0.5, 0.1, 0.6, -0.3, 0.2, -0.1, 0.5, -0.6, 0.3, 0, -0.2, 0.1, 0.4]
  values: {p: 0.5}
