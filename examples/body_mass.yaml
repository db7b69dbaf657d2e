# Survival that rises with body mass, an individual covariate. Simulate the data, fit, and draw the curve:
#   markpy simulate --model examples/body_mass.yaml --out mass.inp
#   markpy fit mass.inp --model examples/body_mass.yaml --out mass.json
#   markpy predict mass.json --at mass=15:25:2.5
type: msjs
data:
  states: [A]
  occasions: 5
  groups: {sex: [female, male]}
  covariates: [mass]
parameters:
  S: ~ sex + mass
  p: ~ 1
  pent: ~ 1

simulate:
  animals: 300
  covariates: {mass: {normal: [20, 3]}}
  betas: {S: [-3, -0.4, 0.2]}
  values: {p: 0.5, pent: 0.15}
