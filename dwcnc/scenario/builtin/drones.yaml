# Drones send video to two edge servers, which are wired to a cloud. Any of the three may detect and take the result.
format: 1
name: drones
slots: auto
units: {slot_seconds: 5 ms}
policy: {name: adaptive}
air: {interference: collision, access: greedy}
mobility: {period: 100 ms}

radio:
  range: 250 m
  default_profile: wifi
  profiles:
    wifi:
      frequency: 2.4 GHz
      bandwidth: 20 MHz
      tx_power: 20 dBm
      noise_figure: 7 dB
      path_loss: {model: log-distance, exponent: 2.7}
      fading: rician
      rice_factor_db: 6
      layers: {count: 3, distance: 150 m}

node_types:
  drone:
    processing: [{ops: 20 GFLOP/s, cost: 10 W}]
    transmission: [{cost: 2 W}]
    buffer: 8 MB
    battery: {capacity: 80 Wh, idle: 150 W}
    moves: {waypoint: {speed: 15 m/s, area: [[-200, -150, 30], [200, 150, 30]]}}
  edge:
    processing: [{ops: 200 GFLOP/s, cost: 40 W}]
    transmission: [{cost: 2 W}]
  cloud:
    processing: [{ops: 10 TFLOP/s, cost: 300 W}]

nodes:
  - {id: drone, type: drone, count: 8}
  - {id: west, type: edge, position: [-80, 0, 10]}
  - {id: east, type: edge, position: [80, 0, 10]}
  - {id: cloud, type: cloud}

wires:
  - {between: [west, cloud], rate: 1 Gbit/s, latency: 20 ms}
  - {between: [east, cloud], rate: 1 Gbit/s, latency: 20 ms}

services:
  video: [{name: detect, complexity: 2 GFLOP per 20 kB, scaling: 0.1}]

demands:
  - {from: {type: drone}, to: {any: [west, east, cloud]}, service: video, size: 20 kB, rate: 30 fps, deadline: 100 ms, late: drop}
