# From the project's root: docker build -f deploy/Dockerfile -t streamgen .
FROM python:3.11-slim AS build
COPY . /src
RUN python -m venv /opt/streamgen \
 && /opt/streamgen/bin/pip install --no-cache-dir "/src[parquet,bolt,registry,metrics,batches]"

FROM python:3.11-slim
COPY --from=build /opt/streamgen /opt/streamgen
RUN useradd --uid 10001 --create-home streamgen
# Compiled kernels suit only the processor that they were compiled on, so the image ships none.
ENV PATH=/opt/streamgen/bin:$PATH NUMBA_CACHE_DIR=/tmp/numba
USER 10001
WORKDIR /home/streamgen
ENTRYPOINT ["streamgen"]
CMD ["--help"]
