"""The compose files: a container for each process, on one host.

The paced profile is a file and not one of Compose's `profiles`, which can add a service but not change one.
"""

from dwcnc.cluster.deploy.deployment import KEY, RUNS, SECRETS, USER, Deployment

COMPOSE_FILE, PACED_FILE = "compose.yaml", "compose.paced.yaml"
UP = "docker compose up --exit-code-from coordinator coordinator"
"""Naming the service makes Compose watch it alone. Releases 2.39.0 and 2.39.1 ignore `attach: false`."""
UP_PACED = f"docker compose -f {PACED_FILE} up"
DEFAULT_PACE = 20.0
MOST_CONTAINERS = 999
"""On one bridge network, by Docker's manual."""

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
    stop_grace_period: {deployment.options.timeout + 30:.0f}s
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
