"""The Swarm stack. Its hosts share no disk: the key is a secret, and the results are in a volume."""

import zlib

from dwcnc.cluster.deploy.deployment import RUNS, USER, Deployment
from dwcnc.cluster.messaging.keys import KEY_FILE

STACK_FILE = "stack.yaml"
LARGEST_INPUT_BYTES = 500 * 1024 - 1
"""What a swarm takes as a config."""

_MOST_IN_A_DEFAULT_SUBNET = 120
"""It is a /24, and each container may bring a host, which takes an address too."""


def stack_text(deployment: Deployment) -> str:
    pace = [f"--pace={deployment.options.pace:g}"] if deployment.options.pace else []
    return f"""\
# Written by `dwcnc compose --swarm`. Runs the scenario once, on a swarm:
#   export DWCNC_IMAGE=REGISTRY/NAME
#   docker compose build && docker push $DWCNC_IMAGE
#   docker stack deploy --compose-file {STACK_FILE} {deployment.project}
version: "3.8"

x-process: &process
  image: {deployment.image}
  init: true
  cap_drop: [ALL]
  networks: [cluster]
  dns: [127.0.0.1]  # a name that is no container's fails at once, and is asked of nobody else
  secrets:
    - {{source: {KEY_FILE}, uid: "{USER}", mode: 0400}}

x-member: &member
  <<: *process
  deploy:
    endpoint_mode: dnsrr
    restart_policy: {{condition: on-failure, delay: 2s, max_attempts: 10}}

services:
  coordinator:
    <<: *process
    command: {deployment.coordinator_command(*pace)}
    volumes: ["runs:{RUNS}"]
{deployment.input_mounts()}\
    stop_grace_period: {deployment.options.timeout + 30:.0f}s
    deploy:
      endpoint_mode: dnsrr
      restart_policy: {{condition: none}}
      placement:
        constraints: [node.role == manager]

{deployment.member_services()}

networks:
  cluster:
    driver: overlay
    internal: true
{_subnet(deployment)}\

volumes:
  runs: {{}}

secrets:
  {KEY_FILE}: {{file: ./{KEY_FILE}}}
{deployment.input_files()}"""


def _subnet(deployment: Deployment) -> str:
    """Docker allows more than a /24 under `dnsrr`. It hands out its own subnets from 10.0.0.0 upwards."""
    if len(deployment.nodes) + 2 <= _MOST_IN_A_DEFAULT_SUBNET:
        return ""
    subnet = f"10.{128 + zlib.crc32(deployment.project.encode()) % 127}.0.0/16"
    return f'    ipam:\n      config: [{{subnet: "${{DWCNC_SUBNET:-{subnet}}}"}}]\n'
