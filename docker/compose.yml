# docker compose -f docker/compose.yml up, then open the 127.0.0.1 address that it prints.
services:
  lab:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    image: emrom-fenicsx
    init: true
    shm_size: 1gb  # MPI passes messages through shared memory.
    ports:
      - "127.0.0.1:8888:8888"
    volumes:
      - ../out:/root/demos/out
