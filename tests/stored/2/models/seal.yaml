kind: system
title: Pump seal, replaced by age
description: A seal that wears out. Changing it at a planned stop costs far less than a leak does. The data are invented.
time_unit: h

parameters:
  shape: 2.5
  scale: 12000

components:
  seal:
    weibull: {shape: shape, scale: scale}
structure: seal

replace_at: 1 year
cost:
  replacement: 800  # a new seal, fitted at a planned stop
  failure: 6000     # the same after a leak, with the clean-up and the lost output
