FROM python:3.13-slim

# Optional parts to install, such as dask or parquet.
ARG EXTRAS=

COPY . /usr/src/wavecast
RUN pip install --no-cache-dir --compile --root-user-action ignore \
        --constraint /usr/src/wavecast/constraints.txt "/usr/src/wavecast${EXTRAS:+[$EXTRAS]}" \
    && useradd --uid 10001 --user-group --home-dir /var/lib/wavecast --create-home wavecast \
    && install --directory --owner wavecast --group wavecast /deployment

# The home keeps the compiled kernels, and the embedded database if no other is named.
ENV WAVECAST_HOME=/var/lib/wavecast \
    NUMBA_CACHE_DIR=/var/lib/wavecast/numba \
    PYTHONUNBUFFERED=1
VOLUME /var/lib/wavecast

# Mount wavecast.toml and the files it names here.
WORKDIR /deployment
USER 10001:10001
EXPOSE 8000

# http.client, because urllib would send the request to a proxy set for the price providers.
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s \
    CMD ["python", "-c", "import http.client as h, sys; c = h.HTTPConnection('127.0.0.1', 8000, timeout=8); c.request('GET', '/healthz'); sys.exit(c.getresponse().status != 200)"]

CMD ["wavecast", "serve", "--host", "0.0.0.0", "--port", "8000"]
