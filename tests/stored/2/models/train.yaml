# Counts and subsystems: these lines make 100 components, such as "car 2/drive 3/motor".
kind: system
title: Four-car metro train
time_unit: h
mission_time: 1 year
components:
  door: {mttf: 50000, mttr: 1, count: 8, needed: 7}
  HVAC: {mttf: 20000, mttr: 2, count: 2, needed: 1}
  inverter: {mttf: 80000, mttr: 3}
  motor: {mttf: 300000, mttr: 8}
  brake unit: {mttf: 100000, mttr: 2, count: 2, needed: 1}
  bogie: {mttf: 400000, mttr: 3, count: 2}
  coupler: {mttf: 400000, mttr: 3}
  TCMS node: {mttf: 400000, mttr: 3, description: Train control and monitoring}
  aux converter: {mttf: 400000, mttr: 3}
subsystems:
  drive: {series: [inverter, motor], count: 4, needed: 3}
  car: {series: [door, HVAC, drive, brake unit, bogie, coupler, TCMS node, aux converter], count: 4}
structure:
  series: [car]
