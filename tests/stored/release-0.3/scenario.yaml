format: 1
name: studio
slots: 120
units: {slot_seconds: 2 ms}
air: {interference: collision}
control: {preset: piggyback}
radio: {default_profile: wifi, profiles: {wifi: {rates: [20 Mbit/s, 40 Mbit/s]}}}
node_types:
  device: {}
  server: {fixed_cost: 10 W, processing: [{ops: 1 GFLOP/s, cost: 20 W}], transmission: [{cost: 1 W}]}
nodes:
  - {id: cam, type: device}
  - {id: mic, type: device}
  - {id: edge, type: server, count: 2, candidate: true}
  - {id: screen, type: device, count: 2}
wires:
  - {from: cam, to: edge1, rate: 10 Mbit/s}
  - {from: cam, to: edge2, rate: 10 Mbit/s, latency: 2 ms}
  - {from: mic, to: edge1, rate: 1 Mbit/s}
  - {from: mic, to: edge2, rate: 1 Mbit/s}
links:
  - {from: edge1, to: screen1, decode: [0.9, 0.5]}
  - {from: edge1, to: screen2, decode: [0.8, 0.4]}
  - {from: edge2, to: screen1, decode: [0.7, 0.3]}
  - {from: edge2, to: screen2, decode: [0.9, 0.6]}
services:
  scene:
    - {name: detect, takes: video, complexity: 3 MFLOP per 3 kB, scaling: 0.1}
    - {name: draw, takes: [detect, sound], complexity: 1 MFLOP per 400 B, scaling: 0.25}
demands:
  - inputs:
      video: {from: cam, size: 3 kB, rate: 50 fps}
      sound: {from: mic, size: 100 B, rate: 50 fps}
    to: {all: [screen1, screen2]}
    service: scene
    deadline: 60 ms
    on_time: 90%
    late: drop
