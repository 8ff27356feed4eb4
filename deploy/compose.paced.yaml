# Written by `dwcnc compose`. Runs 20 slots a second until Ctrl-C, and logs its live page's address:
#   docker compose -f compose.paced.yaml up
# Each launch leaves a new directory under ./runs.
name: dwcnc-paper

x-process: &process
  image: ${DWCNC_IMAGE:-dwcnc-paper}
  pull_policy: never
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  networks: [cluster]
  dns: [127.0.0.1]  # a name that is no container's fails at once, and is asked of nobody else

x-member: &member
  <<: *process
  attach: false  # or an `up` that names no service would end the run when a node dies
  volumes: ["key:/run/secrets:ro"]
  depends_on:
    setup: {condition: service_completed_successfully}

services:
  # Builds the image. As root, for a moment, it makes the key that a process needs to join,
  # and gives ./runs to the image's user and this folder's group.
  setup:
    image: ${DWCNC_IMAGE:-dwcnc-paper}
    pull_policy: build
    build:
      context: ${DWCNC_SOURCE:-..}
      dockerfile: deploy/Dockerfile
      args:
        BASE_IMAGE: ${DWCNC_BASE_IMAGE:-python:3.11-slim}
    attach: false
    user: "0"
    cap_drop: [ALL]
    cap_add: [CHOWN, FOWNER, FSETID]
    network_mode: none
    volumes: [".:/project:ro", "./runs:/work/runs:z", "key:/run/secrets"]
    command:
      - sh
      - -ec
      - |
        test -e /run/secrets/run.key || python -m dwcnc.cluster.messaging.keys /run/secrets/run.key
        chown 10001 /run/secrets/run.key
        chown 10001:$$(stat -c %g /project) /work/runs
        chmod 2775 /work/runs

  coordinator:
    <<: *process
    hostname: coordinator
    command: python -m coordinator paper --listen=tcp://0.0.0.0:7000 --key=/run/secrets/run.key --timeout=3 --slots=forever --pace=20 --dashboard=0.0.0.0:${DWCNC_PORT:-8050} ${DWCNC_OPTIONS:-}
    networks: [cluster, page]  # an internal network cannot publish a port
    ports: ["127.0.0.1:${DWCNC_PORT:-8050}:${DWCNC_PORT:-8050}"]
    volumes: ["./runs:/work/runs:z", "key:/run/secrets:ro"]
    stop_grace_period: 33s
    depends_on:  # so it is also the first to be stopped, and sees no node die
      setup: {condition: service_completed_successfully}
      channel-server: {condition: service_started}
      node-1: {condition: service_started}
      node-2: {condition: service_started}
      node-3: {condition: service_started}
      node-4: {condition: service_started}
      node-5: {condition: service_started}
      node-6: {condition: service_started}
      node-7: {condition: service_started}
      node-8: {condition: service_started}
      node-9: {condition: service_started}
      node-10: {condition: service_started}
      node-11: {condition: service_started}

  channel-server:
    <<: *member
    command: ["python", "-m", "channel_server", "--coordinator=tcp://coordinator:7000", "--patience=60", "--key=/run/secrets/run.key"]
  node-1:
    <<: *member
    command: ["python", "-m", "node_agent", "--id=1", "--coordinator=tcp://coordinator:7000", "--patience=60", "--key=/run/secrets/run.key"]
  node-2:
    <<: *member
    command: ["python", "-m", "node_agent", "--id=2", "--coordinator=tcp://coordinator:7000", "--patience=60", "--key=/run/secrets/run.key"]
  node-3:
    <<: *member
    command: ["python", "-m", "node_agent", "--id=3", "--coordinator=tcp://coordinator:7000", "--patience=60", "--key=/run/secrets/run.key"]
  node-4:
    <<: *member
    command: ["python", "-m", "node_agent", "--id=4", "--coordinator=tcp://coordinator:7000", "--patience=60", "--key=/run/secrets/run.key"]
  node-5:
    <<: *member
    command: ["python", "-m", "node_agent", "--id=5", "--coordinator=tcp://coordinator:7000", "--patience=60", "--key=/run/secrets/run.key"]
  node-6:
    <<: *member
    command: ["python", "-m", "node_agent", "--id=6", "--coordinator=tcp://coordinator:7000", "--patience=60", "--key=/run/secrets/run.key"]
  node-7:
    <<: *member
    command: ["python", "-m", "node_agent", "--id=7", "--coordinator=tcp://coordinator:7000", "--patience=60", "--key=/run/secrets/run.key"]
  node-8:
    <<: *member
    command: ["python", "-m", "node_agent", "--id=8", "--coordinator=tcp://coordinator:7000", "--patience=60", "--key=/run/secrets/run.key"]
  node-9:
    <<: *member
    command: ["python", "-m", "node_agent", "--id=9", "--coordinator=tcp://coordinator:7000", "--patience=60", "--key=/run/secrets/run.key"]
  node-10:
    <<: *member
    command: ["python", "-m", "node_agent", "--id=10", "--coordinator=tcp://coordinator:7000", "--patience=60", "--key=/run/secrets/run.key"]
  node-11:
    <<: *member
    command: ["python", "-m", "node_agent", "--id=11", "--coordinator=tcp://coordinator:7000", "--patience=60", "--key=/run/secrets/run.key"]

volumes:
  key: {}

networks:
  cluster:
    internal: true
  page: {}
