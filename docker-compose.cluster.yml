# Three nodes behind HAProxy. See docs/cluster.md. It is laid over the stack's own file by this line in .env:
#     COMPOSE_FILE=docker-compose.yml:docker-compose.cluster.yml

x-service: &service
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: { max-size: 10m, max-file: "3" }

x-node: &node
  depends_on:
    secrets: { condition: service_completed_successfully }
    redis: { condition: service_healthy }
  networks:
    # HAProxy finds the nodes by this name.
    default: { aliases: [nodes] }

x-another-node: &another-node
  <<: [*service, *node]
  extends: { file: deploy/ingest.yml, service: ingest }
  build:
    context: .
    dockerfile: deploy/Dockerfile
    args:
      BASE_IMAGE: ${FIRSTK_BASE_IMAGE:-debian:trixie-slim}
  read_only: true
  tmpfs: [/tmp]

x-meeting: &meeting
  FIRSTK_REDIS: unix:///secrets/redis/redis.sock

services:
  # The single server becomes the first node, with its tokens and recordings.
  ingest:
    <<: *node
    environment: { <<: *meeting, FIRSTK_NODE_ADDRESS: "ingest:8080", FIRSTK_UDP_PORTS: 20000-20099 }
    ports: !override ["20000-20099:20000-20099/udp"]
    volumes: ["redis-socket:/secrets/redis"]

  # For one more, copy this with another name, range and volume. List those below, and in prometheus.yml.
  ingest-2:
    <<: *another-node
    environment: { <<: *meeting, FIRSTK_NODE_ADDRESS: "ingest-2:8080", FIRSTK_UDP_PORTS: 20100-20199 }
    ports: ["20100-20199:20100-20199/udp"]
    volumes: ["data-2:/data", "redis-socket:/secrets/redis"]

  ingest-3:
    <<: *another-node
    environment: { <<: *meeting, FIRSTK_NODE_ADDRESS: "ingest-3:8080", FIRSTK_UDP_PORTS: 20200-20299 }
    ports: ["20200-20299:20200-20299/udp"]
    volumes: ["data-3:/data", "redis-socket:/secrets/redis"]

  # Whoever reaches it has every right, so it is on no network. The nodes refill it, so it has no disk.
  redis:
    <<: *service
    image: redis:7.2-alpine
    command: [redis-server, --port, "0", --unixsocket, /secrets/redis/redis.sock, --unixsocketperm, "600", --save, ""]
    user: "10001"
    network_mode: none
    read_only: true
    depends_on:
      secrets: { condition: service_completed_successfully }
    volumes: ["redis-socket:/secrets/redis"]
    healthcheck:
      test: [CMD, redis-cli, -s, /secrets/redis/redis.sock, ping]
      interval: 5s

  balancer:
    <<: *service
    image: haproxy:3.2-alpine
    read_only: true
    ports:
      - ${FIRSTK_LISTEN:-8080}:8080
    volumes:
      - ./deploy/cluster/haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro,z
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8080/healthz"]
      interval: 15s
      start_period: 2m

  # Being the first to mount the volume, it gives it to the nodes' user.
  secrets:
    volumes: ["redis-socket:/secrets/redis"]

  sender:
    environment: { FIRSTK_TO: "http://balancer:8080" }

  proxy:
    environment: { FIRSTK_UPSTREAM: "balancer:8080" }

  prometheus:
    volumes: ["./deploy/cluster/prometheus.yml:/etc/prometheus/prometheus.yml:ro,z"]

volumes:
  data-2:
  data-3:
  redis-socket:
