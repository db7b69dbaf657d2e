# A closed population by data augmentation, in which each animal has its own chance of capture.
# One stage or two can sample it.
type: closed
data:
  occasions: 5
  augment: 500
heterogeneity: logit-normal
count: poisson
parameters:
  p: {formula: ~ 1, share: true}
  sigma: ~ 1
  psi: ~ 1
simulate:
  animals: 200
  values: {p: 0.4, sigma: 0.8}
