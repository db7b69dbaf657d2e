# As cjs_cov, but with too many covariates for a grid.
type: cjs
data: {occasions: 20, covariates: [mass, length, fat, date]}
parameters:
  Phi: ~ time + mass + length + fat + date
  p: ~ time
simulate:
  animals: 20000
  covariates: {mass: {normal: [0, 1]}, length: {normal: [0, 1]}, fat: {normal: [0, 1]}, date: {uniform: [-2, 2]}}
  betas:
    Phi: [1.2, -0.4, 0.3, 0.5, -0.2, 0, 0.4, -0.5, 0.1, 0.6, -0.3, 0.2, -0.1, 0.5, -0.6, 0.3, 0, -0.2, 0.1,
          0.4, -0.2, 0.3, 0.1]
  values: {p: 0.5}
