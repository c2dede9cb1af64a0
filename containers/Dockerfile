# From the top of the checkout:
#   docker build -f containers/Dockerfile -t meterbar .
#   docker run --rm -v "$PWD:/data" meterbar meterbar doctor

# The DOLFINx wheel exists for x86-64 only.
FROM --platform=linux/amd64 debian:trixie-slim

COPY . /opt/source
RUN sh /opt/source/containers/install.sh && rm -rf /opt/source

ENV PATH=/opt/meterbar/bin:$PATH LANG=C.UTF-8
USER meterbar
WORKDIR /data
CMD ["meterbar", "--help"]
