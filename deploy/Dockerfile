# One image for the scheduler, the workers and the job, so that their versions agree.
# From the root of the checkout: docker build -f deploy/Dockerfile -t gridsolar:local .
FROM python:3.11-slim

# The rasterio wheel loads libexpat, which the slim image lacks. Not pinned: Debian withdraws old versions.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 1000 --user-group gridsolar \
    && install -d -o gridsolar -g gridsolar /data

COPY pyproject.toml README.md LICENSE /src/
COPY gridsolar /src/gridsolar
RUN pip install --no-cache-dir "/src[s3,service]"

# Under /tmp, so that the caches are writable for any user id and with a read-only root.
ENV HOME=/tmp NUMBA_CACHE_DIR=/tmp/numba

# A number, because Kubernetes cannot tell from a name that the user is not root.
USER 1000:1000
WORKDIR /data
CMD ["gridsolar", "--help"]
