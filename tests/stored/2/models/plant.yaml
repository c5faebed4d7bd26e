kind: system
time_unit: h
structure:
  series: [boiler, feed]
crews: 1
