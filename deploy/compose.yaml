# A simulated harbour through Kafka, with dashboards. From the repository's root:
#
#   ALIBI_TOKEN=choose-one docker compose -f deploy/compose.yaml up --build
#
# The page is on 127.0.0.1:8080 (any user, with the token as the password), Grafana on 3000 and
# Prometheus on 9090.
name: alibi

services:
  kafka:
    image: apache/kafka:4.1.1
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"

  monitor:
    build: &build
      context: ..
      dockerfile: deploy/Dockerfile
    command: [run, --brokers, "kafka:9092", --listen, "0.0.0.0:8080", --instance-id, monitor, --max-speed, 15m/s, --watch, "dark-*"]
    environment:
      ALIBI_TOKEN: ${ALIBI_TOKEN:?choose a token for the page and the API}
    ports: ["127.0.0.1:8080:8080"]
    read_only: true
    restart: unless-stopped
    stop_grace_period: 30s
    depends_on: [kafka]

  simulator:
    build: *build
    command: [simulate, --brokers, "kafka:9092", --speed, 30x, --duration, 30d]
    read_only: true
    restart: on-failure
    depends_on: [kafka]

  prometheus:
    image: prom/prometheus:v3.5.0
    volumes: ["./prometheus:/etc/prometheus:ro"]
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /var/lib/grafana/dashboards/alibi.json
    volumes:
      - ./grafana/datasource.yml:/etc/grafana/provisioning/datasources/alibi.yml:ro
      - ./grafana/provider.yml:/etc/grafana/provisioning/dashboards/alibi.yml:ro
      - ./grafana/dashboard.json:/var/lib/grafana/dashboards/alibi.json:ro
    ports: ["127.0.0.1:3000:3000"]
