# Headrace on one machine, laid out as it would be on several. docs/operate/deployment.md says how to start it.
name: headrace

x-headrace: &headrace
  build: .
  init: true
  restart: unless-stopped
  volumes:
    - ./data:/data:ro

x-spark: &spark
  <<: *headrace
  # Only for the tables of a deployment that began with its warehouse in /shared. New ones are on S3.
  volumes:
    - shared:/shared

x-s3-keys: &s3-keys
  AWS_ACCESS_KEY_ID: headrace
  AWS_SECRET_ACCESS_KEY: ${S3_PASSWORD:?set it in .env}

x-s3-settings: &s3-settings
  <<: *s3-keys
  AWS_ENDPOINT_URL: http://seaweedfs:8333
  AWS_REGION: us-east-1
  HEADRACE_TEMP_FOLDER: s3://headrace/temp

x-spark-settings: &spark-settings
  <<: *s3-settings
  HEADRACE_SPARK_TOKEN: ${HEADRACE_SPARK_TOKEN:?set it in .env}
  HEADRACE_SPARK_MEMORY: ${HEADRACE_SPARK_MEMORY:-2g}
  HEADRACE_SPARK_CORES: ${HEADRACE_SPARK_CORES:-2}
  SPARK_WAREHOUSE: s3://headrace/warehouse

x-client-settings: &client-settings
  <<: *s3-settings
  TEMPORAL_ADDRESS: temporal:7233
  HEADRACE_TEMPORAL_UI: http://localhost:8233
  # As a header, since `token=` insists on TLS, and this network is the project's own.
  SPARK_REMOTE: sc://spark-connect:15002/;authorization=Bearer%20${HEADRACE_SPARK_TOKEN:?set it in .env}
  HEADRACE_RECORDS_URL: &database postgres://headrace:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/headrace

x-checks: &checks
  interval: 10s
  timeout: 5s
  retries: 6
  start_period: 90s

x-spark-worker: &spark-worker
  <<: *spark
  environment: *spark-settings
  depends_on:
    spark-master: { condition: service_healthy }

x-temporal-tools: &temporal-tools # Of the same version as the server.
  image: temporalio/admin-tools:1.29.7-tctl-1.18.4-cli-1.7.2
  entrypoint: [sh, -ec]

services:
  # Temporal's history, Iceberg's catalog and Headrace's records.
  postgres:
    # Another major version would refuse the volume.
    image: postgres:17.6-bookworm
    restart: unless-stopped
    command: [postgres, -c, max_connections=300]
    environment:
      POSTGRES_USER: headrace
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      <<: *checks
      test: [CMD, pg_isready, --host, postgres, --username, headrace]

  # The tables, and all files that pass between the workers and Spark.
  seaweedfs:
    image: chrislusf/seaweedfs:4.18
    restart: unless-stopped
    command:
      - server
      - -dir=/data
      # Of its parts only S3 asks for keys, so the others stay inside the container.
      - -ip=127.0.0.1
      - -s3
      - -s3.ip.bind=0.0.0.0
      - -s3.port.iceberg=0
      - -master.telemetry=false
      - -master.volumePreallocate=false
      - -master.volumeSizeLimitMB=1024
      - -volume.max=0
    environment: *s3-keys
    ports: ['127.0.0.1:8333:8333']
    volumes:
      - s3:/data
    healthcheck:
      <<: *checks
      # It also makes the bucket.
      test:
        - CMD
        - sh
        - -c
        - curl -fs http://127.0.0.1:8333/healthz && (curl -fs "$$0" || curl -fs -X POST "$$0")
        - http://127.0.0.1:8888/buckets/headrace/

  # Makes Temporal's two databases, or brings them up to its version, and ends.
  temporal-schema:
    <<: *temporal-tools
    command:
      - |
        for database in temporal temporal_visibility; do
          export SQL_DATABASE=$$database
          temporal-sql-tool create-database
          temporal-sql-tool setup-schema --version 0.0
          temporal-sql-tool update-schema --schema-name "postgresql/v12/$${database#temporal_}"
        done
    environment:
      SQL_PLUGIN: postgres12
      SQL_HOST: postgres
      SQL_PORT: 5432
      SQL_USER: headrace
      SQL_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    depends_on:
      postgres: { condition: service_healthy }

  temporal:
    # Temporal reads only what the minor version before it wrote, and volumes exist that 1.28 wrote.
    image: temporalio/server:1.29.7
    restart: unless-stopped
    environment:
      DB: postgres12
      DB_PORT: 5432
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: headrace
      POSTGRES_PWD: ${POSTGRES_PASSWORD:?set it in .env}
      # The server insists on this file, and later images have none.
      DYNAMIC_CONFIG_FILE_PATH: /dev/null
    ports: ['127.0.0.1:7233:7233']
    depends_on:
      temporal-schema: { condition: service_completed_successfully }
    healthcheck:
      <<: *checks
      test: [CMD, wget, -q, -O, /dev/null, 'http://temporal:7243/api/v1/system-info']

  # Makes the namespace if there is none, and ends once the server answers for it, which takes some seconds more.
  temporal-namespace:
    <<: *temporal-tools
    command:
      - |
        for attempt in $$(seq 60); do
          if temporal workflow count; then exit 0; fi
          temporal operator namespace create --namespace default --retention 2160h || sleep 2
        done
        exit 1
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    depends_on:
      temporal: { condition: service_healthy }

  temporal-ui:
    image: temporalio/ui:2.54.1
    restart: unless-stopped
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      # It is served over plain HTTP, where a browser may drop a secure cookie, and then no button works.
      TEMPORAL_CSRF_COOKIE_INSECURE: 'true'
      # Otherwise it trusts whatever has port 8080 of this machine.
      TEMPORAL_CORS_ORIGINS: http://localhost:8233
      TEMPORAL_DISABLE_NEWS_FETCH: 'true'
    ports: ['127.0.0.1:8233:8080']
    depends_on:
      temporal-namespace: { condition: service_completed_successfully }
    healthcheck:
      <<: *checks
      test: [CMD, wget, -q, -O, /dev/null, 'http://temporal-ui:8080/healthz']

  spark-master:
    <<: *spark
    command: [spark, master, --host, spark-master]
    environment: *spark-settings
    healthcheck:
      <<: *checks
      test: [CMD, curl, --fail, --silent, 'http://spark-master:8080']

  spark-worker-1:
    <<: *spark-worker
    command: [spark, worker, --host, spark-worker-1, --master, 'spark://spark-master:7077']
    healthcheck:
      <<: *checks
      test: [CMD, curl, --fail, --silent, 'http://spark-worker-1:8081']

  spark-worker-2:
    <<: *spark-worker
    command: [spark, worker, --host, spark-worker-2, --master, 'spark://spark-master:7077']
    healthcheck:
      <<: *checks
      test: [CMD, curl, --fail, --silent, 'http://spark-worker-2:8081']

  spark-connect:
    <<: *spark
    command: [spark, connect, --host, spark-connect, --master, 'spark://spark-master:7077']
    environment:
      <<: *spark-settings
      HEADRACE_CATALOG_URL: *database
    depends_on:
      postgres: { condition: service_healthy }
      seaweedfs: { condition: service_healthy }
      # So that they are stopped after it, and outlast the drain.
      spark-worker-1: { condition: service_healthy }
      spark-worker-2: { condition: service_healthy }
    healthcheck:
      <<: *checks
      test: [CMD, bash, -c, ': </dev/tcp/spark-connect/15002']

  worker:
    <<: *headrace
    command: [worker, --listen, '0.0.0.0:9464', --drain, 5 minutes]
    env_file: .env
    environment: *client-settings
    deploy: { replicas: 2 }
    stop_grace_period: 6m
    depends_on:
      temporal-namespace: { condition: service_completed_successfully }
      spark-connect: { condition: service_healthy }
    healthcheck:
      <<: *checks
      test: [CMD, curl, --fail, --silent, 'http://127.0.0.1:9464/health']

  dashboard:
    <<: *headrace
    command: [dashboard, --listen, '0.0.0.0:8234']
    env_file: .env
    environment:
      <<: *client-settings
      HEADRACE_DASHBOARD_TOKEN: ${HEADRACE_DASHBOARD_TOKEN:?set it in .env}
    ports: ['127.0.0.1:8234:8234']
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck:
      <<: *checks
      test: [CMD, curl, --fail, --silent, 'http://127.0.0.1:8234/health']

  schedules:
    <<: *headrace
    restart: on-failure
    command: [schedule, apply]
    env_file: .env
    environment: *client-settings
    depends_on:
      temporal-namespace: { condition: service_completed_successfully }

volumes:
  postgres:
  s3:
  shared:
