format: 1
name: A village off the main
profile: {points: [[0, 100], [3000, 80]], levels: pipe}
flow: 20 L/s
source: {level: 104 m}
pipes:
  - {material: PE100, size: 200}
offtakes:
  - {at: 1+500, flow: 2 L/s, min_pressure: 12 m, level: 100 m}
routing:
  max_slope: 25 %
  trials: 10
  spur_price: 120
  spurs:
    - {at: 1+500, to: [501500, 4999000], crs: "EPSG:32632", min_pressure: 10 m, at_tee: 12 m}
