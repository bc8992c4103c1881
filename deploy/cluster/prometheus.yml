# In place of ../prometheus/prometheus.yml. Each node has the figures of its own streams, so each is read.
global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: firstk
    authorization:
      credentials_file: /secrets/prometheus/token
    static_configs:
      - targets: ["ingest:8080", "ingest-2:8080", "ingest-3:8080"]
