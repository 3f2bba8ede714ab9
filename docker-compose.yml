# Two ground stations hear one simulated downlink, and two workers share its satellites. See docs/docker.md.

x-service: &service
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-image: &image
  <<: *service
  build: {context: ., dockerfile: ops/Dockerfile}
  init: true

x-sunstream: &sunstream
  <<: *image
  environment:
    SUNSTREAM_KAFKA: kafka:19092
    SUNSTREAM_HTTP: 0.0.0.0:8642
    SUNSTREAM_SPOOL: /var/lib/sunstream/spool
  depends_on:
    kafka: {condition: service_healthy}
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - |
        from http.client import HTTPConnection
        (connection := HTTPConnection("127.0.0.1:8642", timeout=5)).request("GET", "/readyz")
        print((answer := connection.getresponse()).read().decode())
        raise SystemExit(answer.status != 200)
    interval: 10s
    timeout: 10s
    start_period: 2m

services:
  kafka:
    <<: *service
    image: apache/kafka:4.4.0
    user: appuser
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,OUTSIDE://:9092,CONTROLLER://:29092
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,OUTSIDE://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,OUTSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:29092
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_SHARE_COORDINATOR_STATE_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_SHARE_COORDINATOR_STATE_TOPIC_MIN_ISR: "1"
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 20s
      timeout: 20s
      start_period: 2m

  ingest:
    <<: *sunstream
    command: [ingest, "tcp-listen://0.0.0.0:8640"]
    ports: ["127.0.0.1:8640:8640"]
    volumes: ["ingest-spool:/var/lib/sunstream"]

  calibrate:
    <<: *sunstream
    command: [calibrate]

  # The second station's ingest and the second worker in one process, which also serves the page.
  web:
    <<: *sunstream
    command: [run, "tcp-listen://0.0.0.0:8640"]
    ports: ["127.0.0.1:8642:8642"]
    volumes: ["web-spool:/var/lib/sunstream"]

  # A day a minute, for an hour. The feeds differ only in what the link does to them.
  feed:
    <<: *image
    restart: on-failure
    command: >-
      simulate tcp://ingest:8640 --days 60 --speed 1440 --fault heat-sink-drift=0.03@5 --fault frame-loss=0.01
    depends_on:
      ingest: {condition: service_healthy}

  web-feed:
    <<: *image
    restart: on-failure
    command: >-
      simulate tcp://web:8640 --days 60 --speed 1440 --fault heat-sink-drift=0.03@5 --fault symbol-errors=3
    depends_on:
      web: {condition: service_healthy}

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    user: nobody
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./ops/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    healthcheck:
      test: [CMD, wget, -q, -Y, "off", -O, /dev/null, "http://127.0.0.1:9090/-/ready"]
      interval: 10s

  alertmanager:
    <<: *service
    image: prom/alertmanager:v0.28.1
    user: nobody
    command: [--config.file=/etc/alertmanager/alertmanager.yml, --storage.path=/alertmanager, --cluster.listen-address=]
    ports: ["127.0.0.1:9093:9093"]
    volumes: ["./ops/alertmanager:/etc/alertmanager:ro", "alertmanager:/alertmanager"]
    healthcheck:
      test: [CMD, wget, -q, -Y, "off", -O, /dev/null, "http://127.0.0.1:9093/-/ready"]
      interval: 10s

volumes:
  kafka:
  ingest-spool:
  web-spool:
  prometheus:
  alertmanager:
