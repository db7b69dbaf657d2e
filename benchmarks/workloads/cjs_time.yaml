type: cjs
data: {occasions: 15}
parameters:
  Phi: ~ time
  p: ~ time
simulate:
  animals: 100000
  values: {Phi: 0.76, p: 0.5}
