# What the single server and each node of the cluster have in common. The compose files extend it.
services:
  ingest:
    command: [serve, --host, 0.0.0.0]
    environment:
      - FIRSTK_UDP_PORTS=${FIRSTK_UDP_PORTS:-20000-20099}
      # Either is for a node of a cluster: see docs/cluster.md.
      - FIRSTK_REDIS=${FIRSTK_REDIS:-}
      - FIRSTK_NODE_ADDRESS=${FIRSTK_NODE_ADDRESS:-}
      # Passed on if set. FIRSTK_TOKEN is not: a camera's, left in a shell, would gain every right.
      - FIRSTK_CONFIG
      - FIRSTK_LOG_FORMAT
      - FIRSTK_FORGET_AFTER_S
      - FIRSTK_ALLOW_HOST
      - FIRSTK_TRUSTED_PROXY
      - FIRSTK_PUBLIC_ADDRESS
      - FIRSTK_ICE_SERVER
      - FIRSTK_MAX_STREAMS
      - FIRSTK_MAX_VIEWERS
      - FIRSTK_MAX_SIZE
      - FIRSTK_MAX_MESSAGE_RATE
      - FIRSTK_MAX_HALF_OPEN
      - FIRSTK_RECORD
      - FIRSTK_RECORD_DIR
      - FIRSTK_RECORD_KEEP_DAYS
      - FIRSTK_RECORD_KEEP_GB
      - FIRSTK_RECORD_SEGMENT_S
      - FIRSTK_DETECT
      - FIRSTK_MQTT
      - FIRSTK_WEBHOOK
      - FIRSTK_WEBHOOK_SECRET
      - FIRSTK_WEBHOOK_WHEN
      - FIRSTK_MODEL
      - FIRSTK_PROVIDER
      - FIRSTK_DECODE_THREADS
    healthcheck:
      test: [CMD, stack-health]
      interval: 15s
      timeout: 10s
      start_period: 2m
