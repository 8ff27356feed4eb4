# A camera and a microphone feed one scene, which three headsets must show within 50 ms. Which servers should we buy?
format: 1
name: headsets
slots: auto
units: {slot_seconds: 2 ms}
air: {interference: collision}
control: {preset: piggyback}

radio:
  range: 60 m
  default_profile: wifi
  profiles:
    wifi:
      frequency: 5 GHz
      bandwidth: 40 MHz
      tx_power: 20 dBm
      noise_figure: 7 dB
      path_loss: {model: log-distance, exponent: 3}
      fading: rayleigh
      layers: {count: 3, distance: 30 m}

node_types:
  sensor: {transmission: [{cost: 1 W}]}
  headset: {}
  small: {fixed_cost: 15 W, processing: [{ops: 1 TFLOP/s, cost: 30 W}], transmission: [{cost: 2 W}]}
  large: {fixed_cost: 60 W, processing: [{ops: 4 TFLOP/s, cost: 100 W}], transmission: [{cost: 2 W}]}

nodes:
  - {id: camera, type: sensor, position: [0, 0]}
  - {id: microphone, type: sensor, position: [0, 5]}
  - {id: door, type: small, position: [10, 0], candidate: true}
  - {id: ceiling, type: large, position: [25, 5], candidate: true}
  - {id: stage, type: small, position: [35, 10], candidate: true}
  - {id: headset, type: headset, count: 3, area: [[40, 0], [48, 10]]}

wires:
  - {between: [door, ceiling], rate: 1 Gbit/s}
  - {between: [ceiling, stage], rate: 1 Gbit/s}
  - {between: [door, stage], rate: 1 Gbit/s}

services:
  scene:
    - {name: detect, takes: video, complexity: 10 GFLOP per 50 kB, scaling: 0.2}
    - {name: render, takes: [detect, sound], complexity: 4 GFLOP per 11 kB, scaling: 4}

demands:
  - inputs:
      video: {from: camera, rate: 30 Hz, size: 50 kB}
      sound: {from: microphone, rate: 30 Hz, size: 1 kB}
    to: {all: [headset1, headset2, headset3]}
    service: scene
    arrivals: constant
    deadline: 50 ms
    on_time: 0.99
    late: drop
