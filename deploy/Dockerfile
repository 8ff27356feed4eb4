# One image for every process of a cluster. The base needs Python 3.11 or later, with venv.
# Each slow step is given only what it needs, so a clone and all projects share its layer.
ARG BASE_IMAGE=python:3.11-slim

FROM ${BASE_IMAGE} AS project
COPY . /project/
RUN python3 -c 'import sys, tomllib; print(*sorted(tomllib.load(sys.stdin.buffer)["project"]["dependencies"]), sep="\n")' \
        < /project/pyproject.toml > /requirements.txt \
    && mkdir /packages && cd /project && mv dwcnc node_agent channel_server coordinator /packages

FROM ${BASE_IMAGE}

# Code for a generic processor, so that what is compiled here also serves on other hosts.
ENV PATH=/opt/dwcnc/bin:$PATH \
    PYTHONUTF8=1 \
    PYTHONUNBUFFERED=1 \
    OPENBLAS_NUM_THREADS=1 \
    NUMBA_CACHE_DIR=/var/cache/dwcnc \
    NUMBA_CPU_NAME=generic \
    PIP_NO_CACHE_DIR=1 \
    PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /work
CMD ["dwcnc", "--help"]

# The umask, which also holds under `docker exec`, lets the host user's group delete results.
COPY --from=project /requirements.txt /
RUN python3 -m venv /opt/dwcnc \
    && pip install --quiet --no-compile --requirement /requirements.txt \
    && cd /opt/dwcnc/lib/python*/site-packages \
    && python -m compileall -q -j 0 -x '/tests/|/plotly/graph_objs/|/pip/' . \
    && echo 'import os; os.umask(0o002)' > dwcnc-umask.pth \
    && useradd --uid 10001 --no-log-init --home-dir /work dwcnc \
    && install --directory --owner dwcnc /work /work/runs

# Compile once here, and not in every container. A cache is used only by its owner.
COPY --from=project /packages /source/
RUN export PYTHONPATH=/source; \
    python -c 'import node_agent.__main__ as node; node.preload(None)' \
    & python -c 'import channel_server.core as channel; channel.preload()' \
    && python -c 'import coordinator.shell as coordinator; coordinator.preload()' && wait $! \
    && python -m dwcnc run diamond --slots 20 --out /tmp/cluster > /dev/null \
    && python -c 'import dwcnc; [dwcnc.simulate(name, slots=20).summary for name in ("diamond", "paper")]' \
    && rm -r /tmp/cluster && chown -R dwcnc "$NUMBA_CACHE_DIR"

COPY --from=project /project /source/
RUN pip install --quiet --no-deps /source
USER 10001
