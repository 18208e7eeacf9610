# Written by docd. The image for sites with site_protocol 2, which has numba and the compiled kernels.
FROM python:3.11-slim AS build
RUN python -m venv --without-pip /opt/docd
RUN pip --python /opt/docd/bin/python install --no-cache-dir \
    "aiohttp>=3.14" "msgpack>=1.1" "prometheus-client>=0.16" "uvloop>=0.18" "numba>=0.68,<0.69" "numpy>=1.24" "psutil>=5.9.4"
COPY pyproject.toml README.md LICENSE /src/
COPY docd_node /src/docd_node
RUN pip wheel --no-cache-dir --no-deps --wheel-dir /wheels /src
RUN pip --python /opt/docd/bin/python install --no-index --no-deps /wheels/*.whl

FROM python:3.11-slim
# The base image has no bytecode, and a read-only container would compile it at every start.
RUN python -m compileall -q -x '/(tests?|site-packages)/' \
    "$(python -c 'import sysconfig; print(sysconfig.get_path("stdlib"))')"
COPY --from=build /opt/docd /opt/docd
# A new volume takes its owner from the folder that it is mounted on.
RUN install -d -o 10001 -g 10001 -m 700 /var/lib/docd
ENV PATH=/opt/docd/bin:$PATH
# Compiled for any processor of this architecture, since a cluster's need not be the builder's.
ENV NUMBA_CPU_NAME=generic
ENV NUMBA_CACHE_LOCATOR_CLASSES=docd_node.deploy.kernel_cache.ReadOnly
ENV OPENBLAS_NUM_THREADS=1
RUN python -m docd_node.sites.kernels
USER 10001:10001
EXPOSE 7400
# No shell in between: docd is process 1, and stops cleanly on SIGTERM and SIGINT.
ENTRYPOINT ["docd"]
CMD ["node"]
