format: 1
name: Every key of the states and checks
profile: {points: [[0, 100], [2000, 160], [4000, 90], [6000, 60]]}
flow: 50 L/s
source: {level: 101 m, pump: {shut_off: 120 %, pressure_limit: 95 m}}
pipes:
  - {material: DI, size: 250, light_classes: true, joint: restrained}
  - {from: 3+000, material: PE100, size: 280}
structures:
  - {at: 4+000, type: pressure_reducing_valve, pressure: 20 m, relief: 30 m}
operating_rules:
  - {valves: line, rule: locked_open}
  - {at: 6+000, rule: interlocked}
field_test: {max_length: 800 m, max_height: 30 m}
min_dip_length: 600 m
laying:
  traffic: field
  bedding: moderate
  water_table: 2 m
  reaches: [{from: 1+000, to: 1+100, traffic: heavy, bedding: high, water_table: 0.5 m, water_level: 90 m}]
