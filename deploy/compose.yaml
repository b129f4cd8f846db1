# Run ./setup.sh first: it makes .env, with new passwords. See docs/how-to/deployment.md.

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: { max-size: 10m, max-file: "5" }

x-shm: &shm
  <<: *service
  image: bridge-shm:local
  pull_policy: never
  user: ${SHM_USER:?run setup.sh}
  init: true
  read_only: true
  cap_drop: [ALL]
  tmpfs: [/tmp]
  stop_grace_period: 30s

x-monitor-secrets: &monitor-secrets
  SHM_MQTT_PASSWORD: ${SHM_MQTT_PASSWORD:?run setup.sh}
  SHM_INFLUXDB_PASSWORD: ${SHM_INFLUXDB_PASSWORD:?run setup.sh}

services:
  # One for each bridge. For another, add its file to bridges/, with a name, a folder and a topic of its own,
  # and a service to compose.override.yaml. Name its secrets there, and put their values in .env:
  #
  #   services:
  #     mill-creek:
  #       extends: { file: compose.yaml, service: monitor }
  #       command: [monitor, mill-creek.toml]
  #       environment:
  #         SHM_SMTP_PASSWORD: ${SHM_SMTP_PASSWORD:?}
  #
  # Then run `docker compose up -d` and `docker compose restart dashboard`.
  monitor:
    <<: *shm
    command: [monitor, bridge.toml]
    environment: *monitor-secrets
    volumes: ["./bridges:/bridges"]

  dashboard:
    <<: *shm
    build: { context: .., dockerfile: deploy/Dockerfile }
    command: [serve, /bridges, --host, 0.0.0.0, --port, "8000"]
    environment:
      SHM_DASHBOARD_TOKEN: ${SHM_DASHBOARD_TOKEN:?run setup.sh}
    volumes: ["./bridges:/bridges"]
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/health/live')"]
      interval: 30s
      timeout: 10s
      start_period: 30s

  influxdb:
    <<: *service
    image: influxdb:1.11
    environment:
      INFLUXDB_DB: shm
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      INFLUXDB_HTTP_LOG_ENABLED: "false"
      INFLUXDB_REPORTING_DISABLED: "true"
      INFLUXDB_ADMIN_USER: admin
      INFLUXDB_ADMIN_PASSWORD: ${INFLUXDB_ADMIN_PASSWORD:?run setup.sh}
      INFLUXDB_WRITE_USER: monitor
      INFLUXDB_WRITE_USER_PASSWORD: ${SHM_INFLUXDB_PASSWORD:?run setup.sh}
      INFLUXDB_READ_USER: grafana
      INFLUXDB_READ_USER_PASSWORD: ${INFLUXDB_READ_PASSWORD:?run setup.sh}
    volumes: ["influxdb:/var/lib/influxdb"]

  grafana:
    <<: *service
    image: grafana/grafana:12.4.12
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?run setup.sh}
      GF_SECURITY_SECRET_KEY: ${GRAFANA_SECRET_KEY:?run setup.sh}
      GF_USERS_ALLOW_SIGN_UP: "false"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/bridge-shm/fleet.json
      INFLUXDB_URL: http://influxdb:8086
      INFLUXDB_DB: shm
      INFLUXDB_READ_USER: grafana
      INFLUXDB_READ_PASSWORD: ${INFLUXDB_READ_PASSWORD:?run setup.sh}
    volumes:
      - grafana:/var/lib/grafana
      - ../dashboards/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ../dashboards/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ../dashboards/json:/etc/grafana/bridge-shm:ro
    ports: ["127.0.0.1:3000:3000"]

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0
    user: mosquitto
    command: [sh, /mosquitto/config/start.sh]
    environment:
      SHM_MQTT_PASSWORD: ${SHM_MQTT_PASSWORD:?run setup.sh}
      LOGGER_MQTT_PASSWORD: ${LOGGER_MQTT_PASSWORD:?run setup.sh}
    # The broker must own it: on a restart, runc before 1.1.8 resets the mode.
    tmpfs: ["/mosquitto/private:uid=1883,gid=1883,mode=0700"]
    volumes: ["./mosquitto:/mosquitto/config:ro", "mosquitto:/mosquitto/data"]
    ports: ["127.0.0.1:1883:1883"]

  # A Dask scheduler runs any code that it is sent. This one publishes no port, lies on a network with no
  # way out, and answers only those who hold dask.pem, which is valid for ten years. To use it:
  #
  #   docker compose --profile dask up -d
  #   docker compose stop monitor
  #   docker compose run --rm shm backfill /bridges --scheduler tls://scheduler:8786
  #   docker compose start monitor
  scheduler:
    <<: *shm
    profiles: [dask]
    entrypoint: [dask, scheduler]
    command: [--protocol, tls, --host, scheduler, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    environment: &dask
      DASK_CONFIG: /etc/bridge-shm/dask.yaml
    volumes:
      - &dask-settings ./dask.yaml:/etc/bridge-shm/dask.yaml:ro
      - &dask-key ./dask.pem:/etc/bridge-shm/dask.pem:ro
    networks: [dask]

  worker:
    <<: *shm
    profiles: [dask]
    entrypoint: [dask, worker]
    command: ["tls://scheduler:8786", --nworkers=-1, --nthreads=1, --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    environment: *dask
    volumes: [*dask-settings, *dask-key, "./bridges:/bridges:ro"]
    networks: [dask]

  # Any command, once: docker compose run --rm shm status bridge.toml
  shm:
    <<: *shm
    profiles: [tools]
    restart: "no"
    environment:
      <<: [*monitor-secrets, *dask]
    volumes: [*dask-settings, *dask-key, "./bridges:/bridges"]
    networks: [default, dask]

networks:
  dask:
    internal: true

volumes:
  grafana:
  influxdb:
  mosquitto:
