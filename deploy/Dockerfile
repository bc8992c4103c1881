# The one image of the stack: server, sender and link player. Build it from the root of the repository.

# Any Debian or Ubuntu whose python3 is 3.11 or later.
ARG BASE_IMAGE=debian:trixie-slim

FROM ${BASE_IMAGE} AS runtime
# iproute2 has tc, for `firstk link apply`.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates iproute2 python3 \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt

# A stage of its own, so that no other change to pyproject.toml installs the libraries again.
FROM runtime AS requirements
COPY pyproject.toml .
RUN python3 -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" \
    > /requirements.txt

FROM runtime AS libraries
RUN apt-get update \
    && apt-get install --yes --no-install-recommends python3-pip \
    && python3 -m venv --without-pip /opt/firstk
ENV PIP_PYTHON=/opt/firstk/bin/python PIP_NO_CACHE_DIR=1
COPY --from=requirements /requirements.txt /
RUN pip install --requirement /requirements.txt

# Installing firstk compiles its native core. The compiler stays in this stage, and is not in the image.
FROM libraries AS application
RUN apt-get update \
    && apt-get install --yes --no-install-recommends gcc libc6-dev
WORKDIR /source
COPY . .
RUN pip install --no-deps --prefix /staged . \
    && install deploy/secrets.sh /staged/bin/stack-secrets \
    && install deploy/health.py /staged/bin/stack-health

FROM runtime
# A new volume takes its owner from the folder that it is mounted on.
RUN useradd --uid 10001 --no-create-home --home-dir /data firstk \
    && install -d -o firstk -m 700 /data \
    && install -d -o firstk /secrets/sender /secrets/prometheus /secrets/grafana /secrets/proxy /secrets/redis
ENV PATH=/opt/firstk/bin:$PATH FIRSTK_DATA=/data FIRSTK_STATE_DIR=/data
USER 10001
WORKDIR /data
ENTRYPOINT ["firstk"]
CMD ["--help"]
# Two layers, so that a new firstk with the same libraries is a few megabytes for a camera to fetch.
COPY --from=libraries /opt/firstk /opt/firstk
COPY --from=application /staged /opt/firstk
