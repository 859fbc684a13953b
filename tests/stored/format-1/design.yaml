format: 1
name: 山区 main
route: {crs: "EPSG:32632", coordinates: [[500000, 5000000], [501200, 5000000], [501200, 5000800]], measure: grid}
profile:
  levels: ground
  points: [[0+000, 100], [0+600, 118], [1+000, 109], [1+500, 131], [2+000, 122]]
catalogue: catalogue.csv
laying:
  cover: 1.2 m
  pins: [{at: 1+000, level: 107 m}]
  reaches: [{from: 0+300, to: 0+340, type: road, cover: 2 m}]
flow: 60 L/s
source: {level: 101 m, pump: {station_loss: 2 m, efficiency: 72 %, hours: 6000}}
outlet: {level: 124 m}
pipes:
  - {from: 0+000, material: DI, size: 250, class: K9, locked: true, friction: {law: hazen_williams, c: 120}}
  - {from: 0+900, material: GRP, size: 250, friction: {c: 140}}
minor_losses: 10 %
min_pressure: 3 m
pressure_rule: en805
min_zone_length: 100 m
offtakes: [{at: 0+700, flow: 8 L/s, name: Mill, min_pressure: 10 m}]
structures: [{at: 1+700, type: fitting, zeta: 2}]
cases: [{name: normal}, {name: night, flow: 70 %}]
fittings: {added: [{at: 0+450, type: washout}]}
prices: {currency: EUR, tariff: 0.2}
sheets: {paper: A4}
optimise: {sizes: [200, 250, 300], structures: false}
routing: {alternatives: 2}
surge: [{name: power cut, event: pump_trip, wave_speed: 900 m/s, duration: 60 s, watch: [1+500]}]
surge_protection: [{at: 0+000, type: air_vessel, air_volume: 3 m3, inflow_loss: 30 m}]
language: en
units: metric
