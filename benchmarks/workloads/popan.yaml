type: popan
data: {occasions: 10}
parameters:
  Phi: ~ time
  p: ~ 1
  pent: ~ time
  N: ~ 1
simulate:
  animals: 14000
  values: {Phi: 0.75, p: 0.45, pent: 0.077}
