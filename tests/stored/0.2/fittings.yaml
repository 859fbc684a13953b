name: Restraint and its prices
profile: {points: [[0, 100], [400, 130], [1000, 110]]}
flow: 80 L/s
source: {level: 150 m}
pipes: [{material: DI, size: 300}]
laying:
  bearing: 190 kPa
  reaches: [{from: 0+900, to: 1+000, bearing: 1000 psf}]
fittings: {curve_offset: 0.5 m}
prices: {currency: USD, exchange_rate: 7.2, control_valve: 1, relief_valve: 2, bend: 3, tee: 4, reducer: 5, chamber: 6}
