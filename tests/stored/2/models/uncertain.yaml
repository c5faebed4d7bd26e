kind: system
time_unit: h
parameters:
  lam: lognormal(mean=1e-4, error_factor=3)
  wait: {value: "triangular(8 h, 1 day, 3 days)", source: A guess}
components:
  pump: {rate: lam, mttr: wait, count: 2, needed: 1, cost: {purchase: 9000, failure: 400}}
  valve: {rate: "observed(failures=2, time=100 years)", mttr: 4}
structure:
  series: [pump, valve]
downtime_cost: 2000
targets: [unavailability <= 3e-5]
