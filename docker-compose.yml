# `docker compose up` needs nothing edited. Set the variables in a file named .env: see docs/deploy.md.

# Volumes are named after it, so they are found again whatever this folder is called.
name: firstk

x-service: &service
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: { max-size: 10m, max-file: "3" }

x-firstk: &firstk
  <<: *service
  build:
    context: .
    dockerfile: deploy/Dockerfile
    args:
      BASE_IMAGE: ${FIRSTK_BASE_IMAGE:-debian:trixie-slim}
  read_only: true
  tmpfs: [/tmp]

x-after-secrets: &after-secrets
  secrets: { condition: service_completed_successfully }

services:
  # Makes what is missing, says how to sign in, and exits.
  secrets:
    <<: *firstk
    entrypoint: [stack-secrets]
    restart: "no"
    network_mode: none
    volumes:
      - data:/data
      - sender-secrets:/secrets/sender
      - prometheus-secrets:/secrets/prometheus
      - grafana-secrets:/secrets/grafana
      - proxy-secrets:/secrets/proxy

  ingest:
    <<: *firstk
    extends: { file: deploy/ingest.yml, service: ingest }
    depends_on: *after-secrets
    ports:
      - ${FIRSTK_LISTEN:-8080}:8080
      # Video. The numbers are the same outside as inside, and below those that the kernel hands out.
      - ${FIRSTK_UDP_PORTS:-20000-20099}:${FIRSTK_UDP_PORTS:-20000-20099}/udp
    volumes:
      - data:/data

  # The stream named "demo". FIRSTK_DEMO=0 leaves it out.
  sender:
    <<: *firstk
    command: [send, scene, --name, demo, --size, 480x270, --fps, "10"]
    deploy:
      replicas: ${FIRSTK_DEMO:-1}
    depends_on:
      <<: *after-secrets
      ingest: { condition: service_healthy }
    environment:
      - FIRSTK_TO=http://ingest:8080
      - FIRSTK_TOKEN_FILE=/secrets/sender/token
      - FIRSTK_LOG_FORMAT
    volumes:
      - sender-secrets:/secrets/sender:ro

  # It has no sign-in of its own, so it publishes no port. Grafana shows its figures and alerts.
  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=30d
      - --storage.tsdb.retention.size=2GB
    depends_on: *after-secrets
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro,z
      - prometheus-secrets:/secrets/prometheus:ro
      - prometheus:/prometheus
    healthcheck:
      test: [CMD, promtool, query, instant, "http://127.0.0.1:9090", up]
      interval: 15s
      start_period: 60s

  grafana:
    <<: *service
    image: grafana/grafana:12.3.3
    depends_on: *after-secrets
    ports:
      - ${GRAFANA_LISTEN:-127.0.0.1:3000}:3000
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /secrets/grafana/password
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/provisioning/dashboards/firstk.json
      # It has no business with the outside.
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
    volumes:
      - ./deploy/grafana/datasources:/etc/grafana/provisioning/datasources:ro,z
      - ./deploy/grafana/dashboards:/etc/grafana/provisioning/dashboards:ro,z
      - grafana-secrets:/secrets/grafana:ro
      - grafana:/var/lib/grafana
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 15s
      start_period: 60s

  # Plays a link on all that the demo sender sends. Only root can use NET_ADMIN in a container.
  netem:
    <<: *firstk
    profiles: [netem]
    command: [link, apply, "${FIRSTK_LINK:-lte-moving}", --dev, eth0, --loop]
    depends_on: [sender]
    network_mode: service:sender
    user: "0"
    cap_add: [NET_ADMIN]
    working_dir: /links
    volumes:
      - ${FIRSTK_LINKS:-./netem_profiles/builtin}:/links:ro,z

  proxy:
    <<: *service
    profiles: [tls]
    image: caddy:2.10.2-alpine
    depends_on: *after-secrets
    user: "10001"
    # Caddy's program file asks for it, and will not start without.
    cap_add: [NET_BIND_SERVICE]
    ports:
      - "80:8080"
      - "443:8443"
    environment:
      FIRSTK_DOMAIN: ${FIRSTK_DOMAIN:-localhost}
      XDG_CONFIG_HOME: /secrets/proxy
      XDG_DATA_HOME: /secrets/proxy
    volumes:
      - ./deploy/Caddyfile:/etc/caddy/Caddyfile:ro,z
      - proxy-secrets:/secrets/proxy
    healthcheck:
      test: [CMD, nc, -w, "2", 127.0.0.1, "8443"]
      interval: 15s

volumes:
  data:
  prometheus:
  grafana:
  # One each, so that no service can read another's.
  sender-secrets:
  prometheus-secrets:
  grafana-secrets:
  proxy-secrets:
