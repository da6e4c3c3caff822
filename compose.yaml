# A server, a broker and workers: docker compose up --build --scale worker=4
services:
  broker:
    image: nats:2.10-alpine
    command: ["--jetstream"]
    healthcheck:
      test: ["CMD", "nc", "-z", "127.0.0.1", "4222"]
      interval: 2s
    restart: unless-stopped

  server:
    build: .
    command: ["serve", "--workers", "0", "--nats", "nats://broker:4222"]
    environment:
      # If this is empty, the server makes a token and prints a link with it.
      BEAMLAB_TOKEN: ${BEAMLAB_TOKEN:-}
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["data:/data"]
    depends_on:
      broker: {condition: service_healthy}
    restart: unless-stopped

  worker:
    build: .
    command: ["worker", "--nats", "nats://broker:4222"]
    depends_on: [broker]
    restart: unless-stopped

volumes:
  data:
