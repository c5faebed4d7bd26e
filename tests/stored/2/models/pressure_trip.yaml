# A safety function with diagnostics, proof tests, common causes and targets. Rates are those of dangerous failures.
kind: system
title: High-pressure trip
description: Two of three transmitters shut either of two valves. The figures are illustrative.
time_unit: h
mission_time: 10 years
parameters:
  proof_test: {value: 1 year, description: The time between proof tests}
components:
  transmitter: {rate: 800 FIT, count: 3, needed: 2, diagnostic_coverage: 60 %, test_interval: proof_test, mttr: 8 h}
  logic: {rate: 500 FIT, diagnostic_coverage: 99 %, test_interval: proof_test, mttr: 8 h}
  valve: {rate: 1200 FIT, count: 2, needed: 1, test_interval: proof_test, mttr: 1 day}
structure:
  series: [transmitter, logic, valve]
common_cause:
  - {name: all transmitters, members: [transmitter], beta: 5 %, beta_detected: 2 %, split: rate}
  - {name: both valves, members: [valve], beta: 5 %, split: rate}
targets: [sil >= 2, interval_unavailability <= 1e-3]
