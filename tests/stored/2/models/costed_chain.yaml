kind: markov
time_unit: h
transitions:
  - {from: sound, to: worn, rate: 2 per year}
  - {from: worn, to: failed, rate: 6 per year, cost: 500}
  - {from: failed, to: sound, rate: 1 per day}
down: [failed]
costs: {worn: 1, failed: 80}
