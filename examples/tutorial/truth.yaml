# The values that captures.csv was simulated from. make_captures.py writes that file.
type: msjs
data:
  states: [L, U]
  occasions: 6
  begin_time: 2018
  groups: {sex: [female, male]}
  covariates: [length]
parameters:
  S: ~ stratum + length
  p: ~ sex
  Psi: ~ stratum:tostratum
  pent: ~ time
  pi: ~ 1
simulate:
  animals: 450
  covariates: {length: {normal: [180, 25]}}
  betas: {S: [-2.6, 0.35, 0.018]}
  values: {p: [0.55, 0.48], Psi: [0.25, 0.12], pent: [0.16, 0.2, 0.08, 0.12, 0.1], pi: 0.6}
