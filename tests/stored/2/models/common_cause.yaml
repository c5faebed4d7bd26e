kind: system
time_unit: h
components:
  a: {rate: 1e-3}
  b: {rate: 1e-3}
  c: {weibull: {beta: 2, eta: 3000}}
structure:
  series: [c, {parallel: [a, b]}]
common_cause:
  - {name: fire, members: [a, b], beta: 0.2, split: rate}
