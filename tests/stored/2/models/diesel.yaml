# A spare that may fail to start, and that also fails while it waits.
kind: system
title: Mains with a standby diesel
description: The diesel takes the load while the mains are out. The figures are illustrative.
time_unit: h
mission_time: 10 years
components:
  mains: {rate: 2 per year, mttr: 2 h, description: The public supply}
structure: mains
spares:
  diesel:
    covers: [mains]
    mtbf: 1000 h # of running
    dormancy: 0.01 # while it waits, it fails at this share of its running rate
    fails_to_start: 1 %
    mttr: 1 day
