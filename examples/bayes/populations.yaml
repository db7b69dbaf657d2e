# Three species at two sites, one of them rare, in the hierarchical model of Wu and Holan.
# They share the effects of effort on detection (theta) and of flow on survival (gamma).
type: msjs
name: three populations
data:
  states: [A, B]
  occasions: 6
  groups: {species: [common, frequent, rare]}
variables:
  effort: {state: {A: {time: [-1, 0.5, 1.2, -0.6, 0.1, 0.9]}, B: {time: [0.7, -1.3, -0.2, 1.1, -0.9, -0.4]}}}
  flow: {state: {A: {time: [0.8, -1.1, 0.3, 1.4, -0.5]}, B: {time: [-0.7, 0.6, -1.4, -0.2, 0.9]}}, default: 0}
parameters:
  p: ~ effort + species:(1 | stratum:time)
  S: ~ flow + species:(1 | stratum:time)
  Psi: ~ species:stratum:tostratum
  pent: ~ species:stratum:time
  pi: ~ species
priors:
  p: normal(0, 2)
  S: normal(0, 2)
  var(p): inverse_gamma(3, 0.2)
  var(S): inverse_gamma(3, 0.2)
  Psi: dirichlet(1)
  entry: dirichlet(1)
  N: 1/N
simulate:
  animals: [1500, 800, 60]
  betas: {p: [-0.4, 0.6], S: [1, -0.5]}
  sd: {p: 0.3, S: 0.3}
  values: {Psi: 0.2, pent: 0.14, pi: 0.5}
