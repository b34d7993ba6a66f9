# One image for every Headrace service in docker-compose.yml. It builds a clone of Headrace, or a project that depends on it.
FROM node:20.19.5-bookworm-slim

RUN apt-get update \
  && apt-get install --yes --no-install-recommends ca-certificates curl git openjdk-17-jre-headless procps python3-pip \
  && rm -rf /var/lib/apt/lists/* \
  && install --directory --owner node --group node /app /shared /opt/headrace /var/lib/headrace

# Temporal's own build of its CLI, so that `headrace install` fetches no other.
COPY --from=temporalio/temporal:1.9.1 /usr/local/bin/temporal /usr/local/bin/temporal

USER node
WORKDIR /app
ENV HEADRACE_CACHE=/opt/headrace/cache HEADRACE_HOME=/var/lib/headrace HEADRACE_FAST_START=false PATH=/opt/headrace:$PATH

COPY --chown=node:node . .
# A link in place of npx, which would not pass SIGTERM on. The temp folder has Spark's jars for S3 installed too.
RUN npm ci \
  && ln -s "$(dirname "$(node --print "require.resolve('headrace/package.json')")")/bin/headrace.js" /opt/headrace/headrace \
  && HEADRACE_TEMP_FOLDER=s3://any headrace install

ENTRYPOINT ["headrace"]
CMD ["worker"]
