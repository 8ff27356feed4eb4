format: 1
name: kept
slots: 40
seed: 3
load: 1.5
policy: {v: 4}
radio:
  path_loss_exponent: 3
  link_min_gain_db: -31
  default_profile: powered
  profiles:
    powered:
      fading: rician
      rice_factor_db: 6
      thresholds_db: [-35, -30]
      power: [20000, 60000]
      bandwidth: 5
      power_shares: [3, 1]
    listed: {rates: [4, 9], outage_layer: 2}
node_types:
  device: {transmission: [{cost: 1}]}
  server: {processing: [{ops: 30, cost: 1}], transmission: [{cost: 1}, {cost: 2}]}
nodes:
  - {id: 007, type: device}
  - {id: edge, type: server, position: [0, 0]}
  - {id: core, type: server, position: [10, 0]}
traces:
  lab: {file: lab.csv, speed: 2}
links:
  - {from: 007, to: edge, profile: listed, trace: lab}
  - {from: edge, to: 007, profile: listed, decode: [0.9, 0.5]}
  - {between: [007, core], profile: listed, transition: [[0.5, 0.5, 0], [0.2, 0.5, 0.3], [0, 0.5, 0.5]]}
services:
  ar: [{name: render, complexity: 4, scaling: 0.5, runs_on: [server]}]
  carry: []
demands:
  - {from: 007, to: self, service: ar, rate: 1, deadline: 10}
  - {from: edge, to: core, service: carry, rate: 0.5, arrivals: constant}
  - {from: [core], to: 007, service: carry, rate: 0.5, arrivals: {kind: onoff, mean_on_slots: 2, mean_off_slots: 3}}
control:
  preset: lean
  backlog: {threshold: 1, quantum: 0.5}
  header_bytes: 2
  charge: airtime
  loss: {backlog: 0.1, feedback: 0.1, instruction: 0.05}
  delay: {slots: 1, probability: 0.2}
units: {bits_per_unit: 4000, slot_seconds: 0.01}
faults:
  - {slot: 8, sleep: core, duration: 2}
  - {slot: 12, cut: [007, core], duration: 3}
  - {slot: 16, partition: [[edge]], duration: 2}
  - {slot: 24, crash: edge, duration: 3}
  - {slot: 30, churn: {nodes: core, mean_up_slots: 3, mean_down_slots: 2}, duration: 8}
