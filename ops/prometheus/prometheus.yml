# The targets are the services of docker-compose.yml. Elsewhere, name each process's --http address.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - rules/*.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: sunstream # the rules look for this name
    static_configs:
      - targets: ["ingest:8642", "calibrate:8642", "web:8642"]
