FROM python:3.11-slim

ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 QTLAG_DATA_DIR=/data
WORKDIR /src

COPY requirements.txt ./
RUN pip install -r requirements.txt

COPY pyproject.toml README.md ./
COPY qtlag qtlag
COPY components components
COPY assets assets
RUN pip install --no-deps .

RUN useradd --create-home --uid 10001 qtlag && install -d -o qtlag -m 700 /data
USER qtlag
WORKDIR /home/qtlag
VOLUME /data
EXPOSE 8050

HEALTHCHECK --start-period=20s CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8050/health', timeout=5)"]

# It refuses to start without QTLAG_PASSWORD or --public-demo.
ENTRYPOINT ["qtlag", "serve", "--host", "0.0.0.0", "--no-browser"]
