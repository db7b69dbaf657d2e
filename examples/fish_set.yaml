# 32 models for the simulated fish data: every combination of the lists below.
#   markpy select inp_files/fish_stream.inp --model examples/fish_set.yaml --out fits
type: msjs
data:
  states: [N, T]
parameters:
  S: [~ 1, ~ stratum, ~ time, ~ stratum + time]
  p: [~ 1, ~ stratum]
  Psi: [~ 1, ~ stratum:tostratum]
  pent: [~ time, ~ stratum:time]
  pi: ~ 1
