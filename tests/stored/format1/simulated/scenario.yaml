format: 1
name: kept
slots: 40
warmup: 20
seed: 3
load: 1.5
coding: broadcast
policy:
  name: dwcnc
  v: 4.0
  parameters: {}
  queue_order: fifo
  sha256: null
radio:
  path_loss_exponent: 3.0
  link_min_gain_db: -31.0
  default_profile: powered
  profiles:
    powered:
      fading: rician
      rice_factor_db: 6.0
      nakagami_m: null
      thresholds_db: [-35.0, -30.0]
      rates: null
      power: [20000.0, 60000.0]
      bandwidth: 5.0
      power_shares: [3.0, 1.0]
      outage_layer: 1
    listed:
      fading: null
      rice_factor_db: null
      nakagami_m: null
      thresholds_db: null
      rates: [4.0, 9.0]
      power: null
      bandwidth: null
      power_shares: null
      outage_layer: 2
node_types:
  device:
    processing: []
    transmission:
    - {cost: 1.0}
  server:
    processing:
    - {ops: 30.0, cost: 1.0}
    transmission:
    - {cost: 1.0}
    - {cost: 2.0}
nodes:
- id: "007"
  type: device
  position: null
- id: edge
  type: server
  position: [0.0, 0.0]
- id: core
  type: server
  position: [10.0, 0.0]
links:
- from: "007"
  to: edge
  between: null
  profile: listed
  decode: null
  transition: null
  trace: lab
- from: edge
  to: "007"
  between: null
  profile: listed
  decode: [0.9, 0.5]
  transition: null
  trace: null
- from: null
  to: null
  between:
  - "007"
  - core
  profile: listed
  decode: null
  transition:
  - [0.5, 0.5, 0.0]
  - [0.2, 0.5, 0.3]
  - [0.0, 0.5, 0.5]
  trace: null
traces:
  lab: {file: trace-9be0f0a1c34b60dc.csv, speed: 2.0, channels: null}
services:
  ar:
  - name: render
    complexity: 4.0
    scaling: 0.5
    runs_on: [server]
  carry: []
demands:
- from: "007"
  to: self
  service: ar
  rate: 1.0
  arrivals: {kind: poisson, mean_on_slots: null, mean_off_slots: null}
  deadline: 10
- from: edge
  to: core
  service: carry
  rate: 0.5
  arrivals: {kind: constant, mean_on_slots: null, mean_off_slots: null}
  deadline: null
- from: [core]
  to: "007"
  service: carry
  rate: 0.5
  arrivals: {kind: onoff, mean_on_slots: 2.0, mean_off_slots: 3.0}
  deadline: null
control:
  preset: lean
  backlog: {mode: delta, threshold: 1.0, quantum: 0.5, period: 1, refresh: 100}
  feedback: ordered
  header_bytes: 2
  charge: airtime
  loss: {backlog: 0.1, feedback: 0.1, instruction: 0.05}
  delay: {slots: 1, probability: 0.2}
units: {bits_per_unit: 4000.0, slot_seconds: 0.01}
faults:
- {slot: 8, crash: null, sleep: core, cut: null, partition: null, churn: null, duration: 2, optional: false}
- slot: 12
  crash: null
  sleep: null
  cut:
  - "007"
  - core
  partition: null
  churn: null
  duration: 3
  optional: false
- slot: 16
  crash: null
  sleep: null
  cut: null
  partition:
  - [edge]
  churn: null
  duration: 2
  optional: false
- {slot: 24, crash: edge, sleep: null, cut: null, partition: null, churn: null, duration: 3, optional: false}
- slot: 30
  crash: null
  sleep: null
  cut: null
  partition: null
  churn: {nodes: core, mean_up_slots: 3.0, mean_down_slots: 2.0}
  duration: 8
  optional: false
