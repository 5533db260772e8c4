# Put POSTGRES_PASSWORD='...' and WAVECAST_WEB_PASSWORD='...' in .env, and wavecast.toml with its price files
# in ./deployment. Then:
#   docker compose up --detach --build
name: wavecast

services:
  postgres:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_USER: wavecast
      POSTGRES_DB: wavecast
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password and set it in .env}
    ports:
      - "127.0.0.1:${POSTGRES_PORT:-5432}:5432"
    volumes:
      - database:/var/lib/postgresql
    shm_size: 256mb
    healthcheck:
      # Over TCP: the server that sets up a new volume answers on the socket alone, and then restarts.
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=wavecast", "--dbname=wavecast"]
      interval: 5s
      timeout: 5s
      retries: 12

  wavecast:
    build: &build
      context: .
      args:
        EXTRAS: ${WAVECAST_EXTRAS:-}
    restart: unless-stopped
    init: true
    user: "10001:10001"
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    depends_on:
      postgres:
        condition: service_healthy
    env_file:
      # For providers' keys and other settings.
      - path: .env
        required: false
    environment:
      # The password is kept out of the URL, where its special characters would need escaping.
      WAVECAST_DATABASE_URL: postgresql://wavecast@postgres:5432/wavecast
      # The address that `db add-reader` and `db url` print: the published one.
      WAVECAST_DATABASE_PUBLIC_HOST: 127.0.0.1:${POSTGRES_PORT:-5432}
      PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password and set it in .env}
      WAVECAST_WEB_PASSWORD: ${WAVECAST_WEB_PASSWORD:?choose a password for the web pages and set it in .env}
    ports:
      - "127.0.0.1:${WEB_PORT:-8000}:8000"
    volumes:
      - ./deployment:/deployment:ro
      - home:/var/lib/wavecast
    networks: [default, dask]

  # The profile `dask`. Put WAVECAST_EXTRAS=dask in .env, and dask_scheduler = "tcp://dask-scheduler:8786" in
  # wavecast.toml. Then:
  #   docker compose --profile dask up --detach --build --scale dask-worker=4
  # Whoever reaches the scheduler can run code on the workers, so no port is published. They get no secret.
  dask-scheduler: &dask
    profiles: [dask]
    build: *build
    command: ["dask", "scheduler", "--port", "8786", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    restart: unless-stopped
    init: true
    user: "10001:10001"
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    networks: [dask]
    healthcheck:
      disable: true

  dask-worker:
    <<: *dask
    command: ["dask", "worker", "tcp://dask-scheduler:8786", "--nthreads", "1", "--no-dashboard"]
    depends_on: [dask-scheduler]

networks:
  dask:
    internal: true

volumes:
  database:
  home:
