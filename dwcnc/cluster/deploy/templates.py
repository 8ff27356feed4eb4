"""The compose files, for one host, and the Swarm stack. Each has a container for each process.

The paced profile is a file and not one of Compose's `profiles`, which can add a service but not change one.
"""

import zlib

from dwcnc.cluster.deploy.deployment import KEY, RUNS, SECRETS, USER, Deployment
from dwcnc.cluster.messaging.keys import KEY_FILE

COMPOSE_FILE, PACED_FILE, STACK_FILE = "compose.yaml", "compose.paced.yaml", "stack.yaml"
UP = "docker compose up --exit-code-from coordinator coordinator"
"""Naming the service makes Compose watch it alone. Releases 2.39.0 and 2.39.1 ignore `attach: false`."""
UP_PACED = f"docker compose -f {PACED_FILE} up"
DEFAULT_PACE = 20.0

_MOST_IN_A_DEFAULT_SUBNET = 120
"""It is a /24, and each container may bring a host, which takes an address too."""
_PAGE_PORT = "${DWCNC_PORT:-8050}"
"""The same inside and outside, so that the address in the log is the one to open."""
_PUBLISHED_PAGE = f"""\
    networks: [cluster, page]  # an internal network cannot publish a port
    ports: ["127.0.0.1:{_PAGE_PORT}:{_PAGE_PORT}"]
"""


def compose_text(deployment: Deployment) -> str:
    return _text(deployment, f"Runs the scenario to its end:\n#   {UP}", deployment.coordinator_command())


def paced_text(deployment: Deployment) -> str:
    pace = deployment.options.pace or DEFAULT_PACE
    command = deployment.coordinator_command(
        "--slots=forever", f"--pace={pace:g}", f"--dashboard=0.0.0.0:{_PAGE_PORT}"
    )
    purpose = f"Runs {pace:g} slots a second until Ctrl-C, and logs its live page's address:\n#   {UP_PACED}"
    return _text(deployment, purpose, command, page=True)


def _text(deployment: Deployment, purpose: str, command: str, page: bool = False) -> str:
    published, page_network = (_PUBLISHED_PAGE, "  page: {}\n") if page else ("", "")
    members = "".join(
        f"      {service}: {{condition: service_started}}\n" for service in deployment.members()
    )
    return f"""\
# Written by `dwcnc compose`. {purpose}
# Each launch leaves a new directory under ./runs.
name: {deployment.project}

x-process: &process
  image: {deployment.image}
  pull_policy: never
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  networks: [cluster]
  dns: [127.0.0.1]  # a name that is no container's fails at once, and is asked of nobody else

x-member: &member
  <<: *process
  attach: false  # or an `up` that names no service would end the run when a node dies
  volumes: ["key:{SECRETS}:ro"]
  depends_on:
    setup: {{condition: service_completed_successfully}}

services:
  # Builds the image. As root, for a moment, it makes the key that a process needs to join,
  # and gives ./runs to the image's user and this folder's group.
  setup:
    image: {deployment.image}
    pull_policy: build
    build:
      context: ${{DWCNC_SOURCE:-..}}
      dockerfile: deploy/Dockerfile
      args:
        BASE_IMAGE: ${{DWCNC_BASE_IMAGE:-python:3.11-slim}}
    attach: false
    user: "0"
    cap_drop: [ALL]
    cap_add: [CHOWN, FOWNER, FSETID]
    network_mode: none
    volumes: [".:/project:ro", "./runs:{RUNS}:z", "key:{SECRETS}"]
    command:
      - sh
      - -ec
      - |
        test -e {KEY} || python -m dwcnc.cluster.messaging.keys {KEY}
        chown {USER} {KEY}
        chown {USER}:$$(stat -c %g /project) {RUNS}
        chmod 2775 {RUNS}

  coordinator:
    <<: *process
    hostname: coordinator
    command: {command}
{published}\
    volumes: ["./runs:{RUNS}:z", "key:{SECRETS}:ro"]
{deployment.input_mounts()}\
    stop_grace_period: {deployment.options.seconds_to_stop:.0f}s
    depends_on:  # so it is also the first to be stopped, and sees no node die
      setup: {{condition: service_completed_successfully}}
{members}
{deployment.member_services()}

volumes:
  key: {{}}

networks:
  cluster:
    internal: true
{page_network}{deployment.input_files()}"""


def stack_text(deployment: Deployment) -> str:
    """A swarm's hosts share no disk: the key is a secret, and the results are in a volume."""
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
    stop_grace_period: {deployment.options.seconds_to_stop:.0f}s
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
