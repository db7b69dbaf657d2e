# Spatial capture-recapture by data augmentation, which one stage or two can sample.
type: scr
data:
  occasions: 5
  augment: 300
traps:
  grid: {columns: 12, rows: 7, spacing: 50}
  buffer: 150
parameters:
  p0: ~ 1
  sigma: ~ 1
  psi: ~ 1
simulate:
  animals: 100
  values: {p0: 0.15, sigma: 40}
