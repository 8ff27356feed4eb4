format: 1
name: studio
slots: 120
warmup: 60
seed: 1
load: 1.0
coding: broadcast
policy:
  name: adaptive
  v: 19000.0
  parameters: {softness: 3.0, memory: 300.0}
  queue_order: fifo
  sha256: null
radio:
  path_loss_exponent: 3.0
  link_min_gain_db: null
  default_profile: wifi
  profiles:
    wifi:
      fading: null
      rice_factor_db: null
      nakagami_m: null
      thresholds_db: null
      rates:
      - "20 Mbit/s"
      - "40 Mbit/s"
      power: null
      bandwidth: null
      power_shares: null
      outage_layer: 1
air: {interference: collision, access: null, aloha_probability: 0.1}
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
- {id: cam, type: device, position: null}
- {id: mic, type: device, position: null}
- {id: edge, type: server, position: null, count: 2, candidate: true}
- {id: screen, type: device, position: null, count: 2}
links:
- from: edge1
  to: screen1
  between: null
  profile: null
  decode: [0.9, 0.5]
  transition: null
  trace: null
- from: edge1
  to: screen2
  between: null
  profile: null
  decode: [0.8, 0.4]
  transition: null
  trace: null
- from: edge2
  to: screen1
  between: null
  profile: null
  decode: [0.7, 0.3]
  transition: null
  trace: null
- from: edge2
  to: screen2
  between: null
  profile: null
  decode: [0.9, 0.6]
  transition: null
  trace: null
wires:
- from: cam
  to: edge1
  between: null
  rate: "10 Mbit/s"
  cost: 0.0
  latency: 0
- from: cam
  to: edge2
  between: null
  rate: "10 Mbit/s"
  cost: 0.0
  latency: "2 ms"
- from: mic
  to: edge1
  between: null
  rate: "1 Mbit/s"
  cost: 0.0
  latency: 0
- from: mic
  to: edge2
  between: null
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
    runs_on: null
  - name: draw
    takes: [detect, sound]
    complexity: "1 MFLOP per 400 B"
    scaling: 0.25
    runs_on: null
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
  arrivals: {kind: constant, mean_on_slots: null, mean_off_slots: null}
  deadline: "60 ms"
  late: drop
  on_time: 0.9
control:
  preset: piggyback
  backlog: {mode: piggyback, threshold: 0.31, quantum: 0.12, period: 1, refresh: 100}
  feedback: ordered
  header_bytes: 28
  charge: airtime
  loss: {backlog: 0.0, feedback: 0.0, instruction: 0.0}
  delay: {slots: 0, probability: 1.0}
units:
  bits_per_unit: 8000.0
  slot_seconds: "2 ms"
faults: []
