format: 1
name: studio
slots: 1000
seed: 1
load: 1.0
coding: broadcast
policy:
  name: adaptive
  v: auto
  parameters: {}
  queue_order: fifo
radio:
  path_loss_exponent: 3.0
  default_profile: wifi
  profiles:
    wifi:
      rates:
      - "20 Mbit/s"
      - "40 Mbit/s"
      outage_layer: 1
air: {interference: collision, aloha_probability: 0.1}
node_types:
  device:
    processing: []
    transmission: []
  server:
    processing:
    - ops: "1 GFLOP/s"
      cost: "20 W"
    transmission:
    - cost: "1 W"
    fixed_cost: "10 W"
nodes:
- {id: cam, type: device}
- {id: mic, type: device}
- {id: edge2, type: server}
- {id: screen, type: device, count: 2}
links:
- from: edge2
  to: screen1
  decode: [0.7, 0.3]
- from: edge2
  to: screen2
  decode: [0.9, 0.6]
wires:
- from: cam
  to: edge2
  rate: "10 Mbit/s"
  cost: 0.0
  latency: "2 ms"
- from: mic
  to: edge2
  rate: "1 Mbit/s"
  cost: 0.0
  latency: 0
traces: {}
services:
  scene:
  - name: detect
    takes: video
    complexity: "3 MFLOP per 3 kB"
    scaling: 0.1
  - name: draw
    takes: [detect, sound]
    complexity: "1 MFLOP per 400 B"
    scaling: 0.25
demands:
- inputs:
    video:
      from: cam
      rate: "50 fps"
      size: "3 kB"
    sound:
      from: mic
      rate: "50 fps"
      size: "100 B"
  to:
    all: [screen1, screen2]
  service: scene
  arrivals: {kind: constant}
  deadline: "60 ms"
  late: drop
  on_time: 0.9
control:
  preset: piggyback
  backlog: {period: 1}
  header_bytes: 28
  charge: airtime
  loss: {backlog: 0.0, feedback: 0.0, instruction: 0.0}
  delay: {slots: 0, probability: 1.0}
units:
  bits_per_unit: 8000.0
  slot_seconds: "2 ms"
faults: []
