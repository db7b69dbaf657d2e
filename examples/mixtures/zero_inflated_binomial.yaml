# Seeds that germinate out of 20, in plots some of which were flooded unseen.
type: zero-inflated
distribution: binomial
data:
  columns: {response: germinated, trials: sown}
parameters:
  zero: ~ 1
  p: ~ 1
simulate:
  animals: 200
  trials: 20
  values: {zero: 0.25, p: 0.15}
