# One test of each animal. Only what is known of the test beforehand makes the prevalence estimable.
type: diagnostic
data:
  columns: {response: result}
parameters:
  prevalence: ~ 1
  sensitivity: ~ 1
  specificity: ~ 1
priors:
  sensitivity: beta(90, 10)
  specificity: beta(190, 10)
simulate:
  animals: 500
  values: {prevalence: 0.25, sensitivity: 0.9, specificity: 0.95}
