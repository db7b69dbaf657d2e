# Each site has some surveys by camera and some by track plate. Occupancy rises with forest cover.
type: occupancy
data:
  columns: {response: [camera, plate], trials: [camera_days, plate_days]}
  covariates: [forest]
parameters:
  p: ~ method
  Psi: ~ forest
simulate:
  animals: 300
  trials: [6, 3]
  covariates:
    forest: {uniform: [0, 1]}
  values: {p: [0.2, 0.45]}
  betas: {Psi: [-1, 2.5]}
