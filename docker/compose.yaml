# Never run, like the Dockerfile. The first start prints a token: `docker compose logs`.
# Video falls back to MJPEG, since WebRTC's UDP ports need `network_mode: host`.
services:
  fielder:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["data:/data"]
    init: true
    shm_size: 256m
    ulimits:
      rtprio: 60
    stop_grace_period: 30s
    restart: unless-stopped
volumes:
  data:
