# From the top of the repository: docker build --file docker/Dockerfile --tag emrom-fenicsx .
FROM ghcr.io/fenics/dolfinx/lab:v0.11.0

COPY . /opt/emrom-fenicsx
RUN PIP_NO_CACHE_DIR=1 PIP_BREAK_SYSTEM_PACKAGES=1 /opt/emrom-fenicsx/docker/install /root/demos \
    && rm -rf /var/lib/apt/lists/*

ENV PYVISTA_OFF_SCREEN=true PYVISTA_JUPYTER_BACKEND=static
WORKDIR /root/demos
EXPOSE 8888

# Jupyter makes a new token at each start, and prints the address that has it.
ENTRYPOINT []
CMD ["jupyter", "lab", "--ip=0.0.0.0", "--port=8888", "--no-browser", "--allow-root"]
