# Build from the project's root: docker build --file docker/Dockerfile .
FROM python:3.11-slim-bookworm

# rasterio's wheel needs libexpat; `db backup` needs the client programs of the server's version.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 postgresql-client-15 \
    && rm -rf /var/lib/apt/lists/*

WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY gpsshade gpsshade
COPY cli cli
COPY sql sql
COPY migrations migrations
RUN pip install --no-cache-dir --constraint constraints.txt '.[all]'

RUN useradd --create-home --uid 10001 gpsshade
USER 10001
WORKDIR /home/gpsshade
ENTRYPOINT ["gpsshade"]
CMD ["worker"]
