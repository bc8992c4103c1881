# Debian's builds of programs that come from an image registry or from Docker, for a machine that reaches neither.
ARG BASE_IMAGE
FROM ${BASE_IMAGE} AS programs
RUN apt-get update \
    && apt-get install --yes --no-install-recommends busybox caddy docker-compose prometheus promtool \
    && ln -s busybox /usr/bin/nc

# Each starts as its namesake does, and as the same user.
FROM programs AS prometheus
RUN install -d -o nobody /prometheus
USER nobody
WORKDIR /prometheus
ENTRYPOINT ["prometheus"]

FROM programs AS cluster-programs
RUN apt-get install --yes --no-install-recommends haproxy redis-server && ln -s busybox /usr/bin/wget

FROM cluster-programs AS redis

FROM cluster-programs AS balancer
USER haproxy
STOPSIGNAL SIGUSR1
CMD ["haproxy", "-W", "-db", "-f", "/usr/local/etc/haproxy/haproxy.cfg"]

FROM programs AS proxy
CMD ["caddy", "run", "--config", "/etc/caddy/Caddyfile", "--adapter", "caddyfile"]
