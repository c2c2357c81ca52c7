# Build from the project's root: docker build -f deploy/Dockerfile -t streamproc .
FROM python:3.11-slim

ENV XDG_CACHE_HOME=/var/cache/streamproc \
    STREAMPROC_DATA=/var/lib/streamproc

COPY pyproject.toml README.md LICENSE /src/
COPY solvers /src/solvers
COPY streamproc /src/streamproc
# Numba trusts its cache only while the sources keep their times, and an image keeps whole seconds.
RUN pip install --no-cache-dir /src \
    && rm -r /src \
    && find /usr/local/lib/python3.11/site-packages/solvers -name '*.py' -exec touch -d 2000-01-01 {} + \
    && useradd --system --uid 10001 streamproc \
    && install -d -o streamproc "$XDG_CACHE_HOME" "$STREAMPROC_DATA"

USER 10001
WORKDIR /var/lib/streamproc
# The kernels are compiled for the builder's processor. On another model, the first start compiles.
RUN python -c "from streamproc.pipeline import Pipeline; Pipeline().warm_up()"

EXPOSE 8080
ENTRYPOINT ["streamproc"]
CMD ["serve", "--host", "0.0.0.0"]
